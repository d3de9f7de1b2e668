//! Ends a long step of a solve, once its time or the memory has run out.
//!
//! A factorisation or a subproblem sees no counter, so the solve sets a deadline on its thread. The
//! step asks [`must_stop`] as it goes and gives up as if it had failed. Whoever could draw a
//! conclusion from that failure calls [`check`] first.

use crate::{Error, ErrorKind};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// A step may run this long past the limit, so that a short one is never lost.
const GRACE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Default)]
struct State {
    /// When it passes, and the limit that the user gave.
    deadline: Option<(Instant, Duration)>,
    is_short_of_memory: bool,
}

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State { deadline: None, is_short_of_memory: false }) };
}

/// Puts back the deadline of an enclosing solve when it is dropped.
pub(crate) struct Deadline(State);

impl Deadline {
    pub fn set(began: Instant, limit: Option<Duration>) -> Self {
        let deadline =
            limit.and_then(|limit| Some((began.checked_add(limit.checked_add(GRACE)?)?, limit)));
        Self(STATE.replace(State {
            deadline,
            is_short_of_memory: false,
        }))
    }
}

impl Drop for Deadline {
    fn drop(&mut self) {
        STATE.set(self.0);
    }
}

/// For work on other threads.
pub(crate) fn instant() -> Option<Instant> {
    STATE.get().deadline.map(|(at, _)| at)
}

pub(crate) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|at| Instant::now() >= at)
}

pub(crate) fn must_stop() -> bool {
    STATE.get().is_short_of_memory || has_passed(instant())
}

pub(crate) fn report_lack_of_memory() {
    STATE.set(State {
        is_short_of_memory: true,
        ..STATE.get()
    });
}

pub(crate) fn check() -> Result<(), Error> {
    let state = STATE.get();
    match state.deadline {
        _ if state.is_short_of_memory => Err(no_room_to_factor()),
        Some((at, limit)) if has_passed(Some(at)) => Err(out_of_time(limit)),
        _ => Ok(()),
    }
}

pub(crate) fn out_of_time(limit: Duration) -> Error {
    Error::new(
        ErrorKind::Limit,
        format!("the time limit of {limit:?} was reached"),
    )
}

pub(crate) fn no_room_to_factor() -> Error {
    Error::too_large("the factorisation of the Newton system does not fit in memory")
}
