use optim::prelude::*;

model! { struct Tank; param rate: f64; var level[0..2]; var volume >= 0; let cost = rate * volume; subject to level[0] * level[1] == volume; }

model! {
    struct Plant;
    block tank: Tank = 2.0;
}

fn main() {}
