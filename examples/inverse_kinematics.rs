//! Inverse kinematics with nalgebra's `Isometry3`: the least turning of a six-jointed arm that puts
//! its tool on a point, facing down.
use optim::nalgebra::{
    Isometry3, Point3, RealField, Translation3, UnitQuaternion, Vector3, convert,
};
use optim::prelude::*;

/// Each joint's axis, and the length of the link after it.
const JOINTS: [(usize, f64); 6] = [(2, 0.4), (1, 0.6), (1, 0.3), (2, 0.3), (1, 0.1), (2, 0.1)];

/// Where the tool is, as robotics code would compute it.
fn pose<D: RealField + Copy>(angles: &[D]) -> Isometry3<D> {
    let link = |pose: Isometry3<D>, (&angle, (axis, length)): (&D, (usize, f64))| {
        let turn = UnitQuaternion::from_axis_angle(&Vector3::ith_axis(axis), angle);
        pose * turn * Translation3::from(Vector3::z() * convert::<f64, D>(length))
    };
    angles.iter().zip(JOINTS).fold(Isometry3::identity(), link)
}

fn tip<D: RealField + Copy>(angles: &[D]) -> Point3<D> {
    pose(angles) * Point3::origin()
}

fn facing<D: RealField + Copy>(angles: &[D]) -> Vector3<D> {
    pose(angles) * Vector3::z()
}

model! {
    struct Reach;
    param now: [f64; 6];
    param target: [f64; 3];
    var angle[j in 0..6] in -2.6..=2.6, start now[j];

    minimize sum((angle[..] - now)^2);
    subject to
        arrives: tip(angle[..]) == target;
        upright: facing(angle[..])[..2] == 0;
}

fn main() -> Result<(), optim::Error> {
    let target = [0.6, 0.4, 0.3];
    let best = Reach::new([0.0, 0.6, 1.2, 0.0, 1.0, 0.0], target).solve()?;
    println!("{best}\n");

    let angles = best.vars.angle.as_slice();
    println!("The tool is at {:.3}.", tip(angles));
    assert!((tip(angles) - Point3::from(target)).norm() < 1e-6 && facing(angles).z < -0.999);
    Ok(())
}
