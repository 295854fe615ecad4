pub use helper::SEVEN;
