//! The methods that `std` has for every reader and writer, for files and connections.

/// Adds them to a type that has `read`, `write` and `bytes_to_expect`. They take `self` as
/// `$receiver`, and `read_to_end` reads up to `$piece` bytes at a time.
macro_rules! stream_methods {
    ($receiver:ty, $error:ident, $piece:expr) => {
        /// Fills all of `buffer`, or fails with `UnexpectedEof`.
        pub fn read_exact(self: $receiver, mut buffer: &mut [u8]) -> Result<()> {
            while !buffer.is_empty() {
                match self.read(buffer)? {
                    0 => return Err($error::EARLY_END),
                    count => buffer = &mut buffer[count..],
                }
            }
            Ok(())
        }

        /// Appends all that is left to `bytes`, and returns how much that was.
        /// After an error, `bytes` keeps what came before it.
        pub fn read_to_end(self: $receiver, bytes: &mut alloc::vec::Vec<u8>) -> Result<usize> {
            let start = bytes.len();
            // One more, to find the end without growing.
            let mut room = self.bytes_to_expect()?.saturating_add(1);
            loop {
                bytes.try_reserve(room).map_err(|_| $error::TOO_MUCH)?;
                let end = bytes.len();
                bytes.resize(bytes.capacity().min(end + $piece), 0);
                let read = self.read(&mut bytes[end..]);
                bytes.truncate(end + read.as_ref().map_or(0, |&count| count));
                if read? == 0 {
                    return Ok(end - start);
                }
                room = 1;
            }
        }

        /// The same, for text that must be UTF-8. After an error, `text` is as it was.
        pub fn read_to_string(self: $receiver, text: &mut alloc::string::String) -> Result<usize> {
            let mut bytes = alloc::vec::Vec::new();
            self.read_to_end(&mut bytes)?;
            text.try_reserve(bytes.len()).map_err(|_| $error::TOO_MUCH)?;
            text.push_str(str::from_utf8(&bytes).map_err(|_| $error::NOT_UTF8)?);
            Ok(bytes.len())
        }

        /// Writes all of `bytes`.
        pub fn write_all(self: $receiver, mut bytes: &[u8]) -> Result<()> {
            while !bytes.is_empty() {
                bytes = &bytes[self.write(bytes)?..];
            }
            Ok(())
        }

        /// What `write!` and `writeln!` call. It formats all the text first, and writes it at once.
        pub fn write_fmt(self: $receiver, arguments: core::fmt::Arguments<'_>) -> Result<()> {
            let mut text = alloc::string::String::new();
            core::fmt::write(&mut text, arguments).map_err(|_| $error::FORMAT)?;
            self.write_all(text.as_bytes())
        }
    };
}

pub(crate) use stream_methods;
