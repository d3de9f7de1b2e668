use optim::prelude::*;


model! {
    struct Plant;
    block tank: String = String::new();
}

fn main() {}
