//! Rotations of 3-vectors: the attitude of a spacecraft, from the directions in which it sees
//! stars.
use optim::nalgebra::Vector3;
use optim::prelude::*;

/// Turns `v` by the unit quaternion `q`, whose real part comes first.
fn rotate<D: Scalar>(q: [D; 4], v: Vector3<D>) -> Vector3<D> {
    let axis = Vector3::new(q[1], q[2], q[3]);
    let twice = axis.cross(&v) * D::from(2.0);
    v + twice * q[0] + axis.cross(&twice)
}

model! {
    struct Attitude;
    /// Each star's direction in the catalogue, and as the camera saw it.
    param stars: Vec<(Vector3<f64>, Vector3<f64>)>;
    var q[i in 0..4], start [1.0, 0.0, 0.0, 0.0][i];

    minimize sum(sum((rotate(q[..], known) - seen)^2) for (known, seen) in &stars);
    subject to
        unit: dot(q[..], q[..]) == 1;
}

fn main() -> Result<(), optim::Error> {
    let truth = [0.8, 0.2, -0.4, 0.4];
    let catalogue = [[1.0, 0.0, 0.0], [0.0, 0.6, 0.8], [-0.6, 0.0, 0.8]].map(Vector3::from);
    let stars = catalogue.map(|known| (known, rotate(truth, known)));
    let best = Attitude::new(stars.to_vec()).solve()?;
    println!("{best}\n");

    let degrees = 2.0 * best.vars.q[0].acos().to_degrees();
    println!("The spacecraft has turned {degrees:.1} degrees.");
    assert!((best.vars.q.to_vector() - optim::nalgebra::Vector4::from(truth)).amax() < 1e-6);
    Ok(())
}
