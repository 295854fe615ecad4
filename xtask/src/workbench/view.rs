//! What the live panel shows, and which key does what.

use super::Bench;
use std::cmp::Reverse;

/// Pairs such as up and down come out side by side on the keyboard.
const KEYS: &str = "1234567890qwertyuiopasdfghjkl";
const GAP: &str = "   ";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct View {
    /// What each device shows: one line, or a block of them.
    tiles: Vec<Vec<String>>,
    /// Each key, with the command that it gives.
    pub keys: Vec<(char, String)>,
}

impl View {
    pub fn of(bench: &Bench) -> View {
        let (mut view, mut free_keys) = (View::default(), KEYS.chars());
        for (name, device) in bench.devices() {
            let mut tile = device.view();
            if let [line] = &mut tile[..]
                && !line.contains(name)
            {
                *line = format!("{name} {line}");
            }
            for (control, key) in device.controls().iter().zip(&mut free_keys) {
                view.keys.push((key, format!("{name} {control}")));
                if let Some(line) = tile.last_mut() {
                    *line += &format!(" [{key}] {control}");
                }
            }
            view.tiles.extend((!tile.is_empty()).then_some(tile));
        }
        view
    }

    /// The blocks, then the single lines packed into rows of `width` columns.
    /// Smaller blocks give way to the tallest where there would be more rows than `height`.
    pub fn rows(&self, width: usize, height: usize) -> Vec<String> {
        let (lines, mut blocks): (Vec<_>, Vec<_>) =
            self.tiles.iter().partition(|tile| tile.len() == 1);
        let mut packed: Vec<String> = Vec::new();
        for line in lines.into_iter().flatten() {
            let fits =
                |row: &&mut String| row.chars().count() + GAP.len() + line.chars().count() <= width;
            match packed.last_mut().filter(fits) {
                Some(row) => *row += &format!("{GAP}{line}"),
                None => packed.push(line.clone()),
            }
        }
        blocks.sort_by_key(|block| Reverse(block.len()));
        while blocks.len() > 1 && blocks.iter().copied().flatten().count() + packed.len() > height {
            blocks.pop();
        }
        blocks.into_iter().flatten().cloned().chain(packed).collect()
    }
}
