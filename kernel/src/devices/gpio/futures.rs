//! An input for tasks, and `Wait` of `embedded-hal-async`.

use super::input::POLL_INTERVAL;
use super::{Edge, Input, Level, watch};
use crate::devices::Error;
use crate::drivers::pin::Trigger;
use crate::threads::task;
use core::convert::Infallible;
use embedded_hal_async::digital::Wait;

/// Stops listening, also for a future that is dropped.
struct Listening<'a>(&'a mut Input);

impl Drop for Listening<'_> {
    fn drop(&mut self) {
        self.0.stop_listening();
    }
}

impl Input {
    /// Like [`wait_for_edge`](Self::wait_for_edge), for a task. Dropping the future loses no edge.
    ///
    /// # Errors
    /// As for [`listen`](Self::listen).
    pub async fn wait_for_edge_async(&self, edge: Edge) -> Result<(), Error> {
        watch::start(&self.0, edge.into())?.take_one_async().await;
        Ok(())
    }

    /// Returns false, at once, if the pin cannot interrupt.
    async fn next(&mut self, trigger: Trigger) -> bool {
        self.stop_listening();
        let input = Listening(self);
        let Ok(watch) = watch::start(&input.0.0, trigger) else { return false };
        watch.take_one_async().await;
        true
    }

    async fn reach(&mut self, level: Level) {
        let trigger = if level == Level::High { Trigger::High } else { Trigger::Low };
        while self.level() != level && !self.next(trigger).await {
            task::sleep(POLL_INTERVAL).await;
        }
    }

    async fn next_edge(&mut self, edge: Edge) {
        if !self.next(edge.into()).await {
            let before = match edge {
                Edge::Rising => Level::Low,
                Edge::Falling => Level::High,
                Edge::Both => self.level(),
            };
            self.reach(before).await;
            self.reach(!before).await;
        }
    }
}

/// As the trait asks, an edge counts only once the wait has begun. A pin that cannot interrupt is
/// read every 2 ms.
impl Wait for Input {
    async fn wait_for_high(&mut self) -> Result<(), Infallible> {
        self.reach(Level::High).await;
        Ok(())
    }

    async fn wait_for_low(&mut self) -> Result<(), Infallible> {
        self.reach(Level::Low).await;
        Ok(())
    }

    async fn wait_for_rising_edge(&mut self) -> Result<(), Infallible> {
        self.next_edge(Edge::Rising).await;
        Ok(())
    }

    async fn wait_for_falling_edge(&mut self) -> Result<(), Infallible> {
        self.next_edge(Edge::Falling).await;
        Ok(())
    }

    async fn wait_for_any_edge(&mut self) -> Result<(), Infallible> {
        self.next_edge(Edge::Both).await;
        Ok(())
    }
}
