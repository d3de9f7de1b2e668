use optim::prelude::*;

model! { struct Tank; var count >= 0, integer; subject to count <= 4; }

model! {
    struct Plant;
    block tank: Tank = Tank::new();
    minimize tank.count;
}

fn main() {
    let _ = Plant::new().solve_with(Sqp::default());
}
