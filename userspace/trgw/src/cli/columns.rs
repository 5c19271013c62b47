//! Laying text out in columns.

use std::io::{self, IsTerminal};

use comfy_table::{Table, presets::NOTHING};
use ratatui::crossterm::terminal;

const GAP: u16 = 2;

pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    within(usize::MAX, 0, header, &Vec::from_iter(rows))
}

/// The same, as several tables if it is wider than the terminal. Each has the first `keys` columns.
pub fn fitted<const N: usize>(
    keys: usize,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    within(room(), keys, header, &Vec::from_iter(rows))
}

/// The width of the terminal, if the output is one.
pub fn room() -> usize {
    let size = io::stdout().is_terminal().then(terminal::size).and_then(Result::ok);
    size.map(|(columns, _)| columns.into()).filter(|&columns| columns > 0).unwrap_or(usize::MAX)
}

/// `text` in lines that fit `room`, unless a word is longer.
pub fn wrapped(text: &str, room: usize) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.len() + 1 + word.len() <= room) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.into()),
        }
    }
    lines
}

fn within<const N: usize>(
    room: usize,
    keys: usize,
    header: [&str; N],
    rows: &[[String; N]],
) -> String {
    let width = |column: usize| {
        let lines = rows.iter().flat_map(|row| row[column].lines()).chain([header[column]]);
        lines.map(str::len).max().unwrap_or(0) + usize::from(GAP)
    };
    let mut parts = Vec::<Vec<usize>>::new();
    for column in keys..N {
        let fits = |part: &&mut Vec<usize>| {
            let taken: usize = part.iter().chain([&column]).map(|&it| width(it)).sum();
            taken - usize::from(GAP) <= room
        };
        match parts.last_mut().filter(fits) {
            Some(part) => part.push(column),
            None => parts.push((0..keys).chain([column]).collect()),
        }
    }
    let render = |part: &Vec<usize>| {
        let mut table = Table::new();
        table.load_style(NOTHING).set_header(part.iter().map(|&column| header[column]));
        table.add_rows(rows.iter().map(|row| part.iter().map(|&column| &row[column])));
        table.column_iter_mut().for_each(|column| _ = column.set_padding((0, GAP)));
        table.trim_fmt()
    };
    parts.iter().map(render).collect::<Vec<_>>().join("\n\n")
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_is_broken_between_words() {
        assert_eq!(super::wrapped("a bc d elephant f", 4), ["a bc", "d", "elephant", "f"]);
    }

    #[test]
    fn a_table_that_is_too_wide_is_split_and_repeats_its_keys() {
        let rows = [["1", "long", "x"].map(String::from)];
        let within = |room| super::within(room, 1, ["K", "A", "BB"], &rows);
        assert_eq!(within(11), "K  A     BB\n1  long  x");
        assert_eq!(within(10), "K  A\n1  long\n\nK  BB\n1  x");
    }
}
