//! Decodes the messages in the files that it is given, again and again, and prints the nanoseconds
//! that one takes on average.

use std::{env, error::Error, fs, hint::black_box, time::Instant};

use trgw_h248::Message;

const PASSES: u32 = 20_000;

fn main() -> Result<(), Box<dyn Error>> {
    let messages = env::args().skip(1).map(fs::read).collect::<Result<Vec<_>, _>>()?;
    let started = Instant::now();
    for message in (0..PASSES).flat_map(|_| &messages) {
        black_box(Message::decode(black_box(message))?);
    }
    let each =
        started.elapsed().checked_div(PASSES * messages.len() as u32).ok_or("name a file")?;
    println!("{}", each.as_nanos());
    Ok(())
}
