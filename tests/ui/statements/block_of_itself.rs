use optim::prelude::*;


model! {
    struct Plant;
    block inner: Plant = Plant::new();
}

fn main() {}
