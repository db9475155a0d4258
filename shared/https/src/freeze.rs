//! Time in a process that Lambda freezes.
//!
//! The monotonic clock may stand still during a freeze, and the wall clock may be set back. What
//! must expire is therefore timed by the monotonic clock plus whatever the wall clock gained on it.

use std::pin::Pin;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use hyper::rt::{Sleep, Timer};
use hyper_util::rt::TokioTimer;

/// A smaller gain waits until it has grown to this, so that jitter adds up to nothing.
const LEAST_GAIN: Duration = Duration::from_secs(1);

/// The present on a clock that goes on through a freeze. It is for ages, and not for timers.
pub fn steady_now() -> tokio::time::Instant {
    tokio::time::Instant::now() + uncounted_time()
}

/// The time that has passed in this process without the monotonic clock counting it.
fn uncounted_time() -> Duration {
    static CLOCKS: LazyLock<Mutex<Clocks>> =
        LazyLock::new(|| Mutex::new(Clocks::new(Instant::now(), SystemTime::now())));
    CLOCKS.lock().unwrap_or_else(PoisonError::into_inner).compare(Instant::now(), SystemTime::now())
}

struct Clocks {
    monotonic: Instant,
    wall: SystemTime,
    uncounted: Duration,
}

impl Clocks {
    fn new(monotonic: Instant, wall: SystemTime) -> Self {
        Self { monotonic, wall, uncounted: Duration::ZERO }
    }

    fn compare(&mut self, monotonic: Instant, wall: SystemTime) -> Duration {
        let expected = self.wall + monotonic.saturating_duration_since(self.monotonic);
        match wall.duration_since(expected) {
            Ok(gain) if gain < LEAST_GAIN => {}
            gain => {
                *self =
                    Self { monotonic, wall, uncounted: self.uncounted + gain.unwrap_or_default() }
            }
        }
        self.uncounted
    }
}

/// Makes the pool's idle connections age during a freeze.
#[derive(Clone)]
pub(crate) struct PoolTimer;

impl Timer for PoolTimer {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Sleep>> {
        TokioTimer::new().sleep(duration)
    }

    fn sleep_until(&self, deadline: Instant) -> Pin<Box<dyn Sleep>> {
        self.sleep(deadline.saturating_duration_since(self.now()))
    }

    fn now(&self) -> Instant {
        steady_now().into_std()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The uncounted seconds after each pair of readings, which are in milliseconds from the start.
    fn uncounted(readings: impl IntoIterator<Item = (u64, i64)>) -> Vec<u64> {
        let (monotonic, wall) = (Instant::now(), 1_000_000_000_u64);
        let at = |offset| {
            SystemTime::UNIX_EPOCH + Duration::from_millis(wall.saturating_add_signed(offset))
        };
        let mut clocks = Clocks::new(monotonic, at(0));
        let compare = |(ticks, offset)| {
            clocks.compare(monotonic + Duration::from_millis(ticks), at(offset)).as_secs()
        };
        readings.into_iter().map(compare).collect()
    }

    #[test]
    fn a_freeze_counts_once_whichever_clock_sees_it() {
        assert_eq!(
            uncounted([(60_000, 60_000), (60_000, 120_000), (61_000, 121_000)]),
            [0, 60, 60]
        );
    }

    #[test]
    fn short_freezes_add_up() {
        assert_eq!(uncounted((1..=600).map(|n| (0, n * 100))).pop(), Some(60));
    }

    #[test]
    fn a_wall_clock_that_is_set_back_hides_no_later_freeze() {
        assert_eq!(uncounted([(0, -3_600_000), (0, -3_540_000)]), [0, 60]);
    }
}
