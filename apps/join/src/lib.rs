//! Threads hand back results, and scoped threads borrow from their parent.
#![no_std]

use pepita::{println, thread};

pub fn main() {
    let counter = thread::spawn(|| (2..1000).filter(|&number| is_prime(number)).count());
    println!("There are {} primes below 1000", counter.join());

    // `scope` waits for its threads, so they may use `numbers`, a local variable.
    let numbers = [3, 1, 4, 1, 5, 9, 2, 6];
    let (left, right) = numbers.split_at(numbers.len() / 2);
    thread::scope(|scope| {
        let left = scope.spawn(|| left.iter().sum::<u32>());
        let right = scope.spawn(|| right.iter().sum::<u32>());
        let (left, right) = (left.join(), right.join());
        println!("{left} + {right} = {}", left + right);
    });
}

fn is_prime(number: u32) -> bool {
    (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor))
}
