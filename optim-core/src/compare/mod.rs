//! Many methods on one problem or on a suite, and one method from many starts.
//!
//! ```
//! # use optim::prelude::*;
//! let valley = model! { var x, start -1.2; var y, start 1; minimize 100 * (y - x^2)^2 + (1 - x)^2; };
//! let report = optim::compare(&valley).method(Newton::default()).method(NelderMead::default()).run()?;
//! assert!(report.rows().iter().all(|row| row.objective < Some(1e-8)));
//! assert_eq!(optim::multistart(&valley).starts(5).run()?.len(), 1);
//!
//! let suite = optim::compare::Suite::new().problem("valley", valley, Some(0.0));
//! let curves = suite.compare().method(Newton::default()).run()?.data_profile(1e-5);
//! assert_eq!(curves[0].share_at(1000.0), 1.0);
//! # Ok::<(), optim::Error>(())
//! ```

mod contest;
mod export;
#[cfg(feature = "plots")]
mod html;
mod multistart;
mod order;
mod profiles;
mod report;
mod suite;
mod tables;

pub use multistart::{Multistart, multistart};
pub use profiles::Curve;
pub use report::{LeftOut, Report, Row};
pub use suite::{Comparison, Suite, compare};
