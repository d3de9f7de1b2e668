use optim::prelude::*;

model! {
    struct M;
    var speed;
    var grid[0..3, 0..3];
    minimize sped^2 + grid[1];
    subject to
        speed < 1;
        2speed >= log(speed);
}

fn main() {
    let _ = M::new().solve();
}
