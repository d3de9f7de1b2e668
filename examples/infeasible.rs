//! A model that has no solution, and the error that says which of its statements conflict.
use optim::prelude::*;

model! {
    struct Plan;
    param orders: [f64; 3];
    var made[0..3] in 0..=100;
    var stock[0..=3] >= 0;

    minimize sum(made[month]^2 / 100 + stock[month + 1] for month in 0..3);
    subject to
        opening: stock[0] == 10;
        carried[month in 0..3]: stock[month + 1] == stock[month] + made[month] - orders[month];
}

fn main() -> Result<(), optim::Error> {
    let mut plan = Plan::new([90.0, 140.0, 20.0]);
    let error = plan
        .solve()
        .expect_err("the first two months order more than can be made");
    println!("{error}\n");
    assert_eq!(error.kind(), ErrorKind::Infeasible);
    // The third month has nothing to do with it, and is not named.
    assert!(
        error.culprits().contains(&"carried[1]".into())
            && !error.culprits().contains(&"carried[2]".into())
    );

    plan.orders = [90.0, 120.0, 40.0];
    println!(
        "With twenty units put off to the third month:\n{}",
        plan.solve()?
    );
    Ok(())
}
