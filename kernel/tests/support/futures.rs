//! Ways to combine and to watch futures.
#![allow(dead_code, reason = "each test uses some of it")]

use core::future::poll_fn;
use core::pin::pin;
use core::task::Poll;
use pepita::task;
use pepita::time::Duration;

/// Runs both at once.
pub async fn join<A, B>(one: impl Future<Output = A>, other: impl Future<Output = B>) -> (A, B) {
    let (mut one, mut other, mut first, mut second) = (pin!(one), pin!(other), None, None);
    poll_fn(|context| {
        if first.is_none()
            && let Poll::Ready(output) = one.as_mut().poll(context)
        {
            first = Some(output);
        }
        if second.is_none()
            && let Poll::Ready(output) = other.as_mut().poll(context)
        {
            second = Some(output);
        }
        if first.is_some() && second.is_some() { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
    first.zip(second).unwrap()
}

/// Drops `future` if it has not ended in time.
pub async fn within<T>(time: Duration, future: impl Future<Output = T>) -> Option<T> {
    let (mut future, mut end) = (pin!(future), pin!(task::sleep(time)));
    poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => end.as_mut().poll(context).map(|()| None),
    })
    .await
}

/// Fails if `future` is polled more than `most` times.
pub async fn in_polls<T>(most: u32, future: impl Future<Output = T>) -> T {
    let (mut future, mut polls) = (pin!(future), 0);
    poll_fn(|context| {
        polls += 1;
        assert!(polls <= most, "it was polled over {most} times");
        future.as_mut().poll(context)
    })
    .await
}
