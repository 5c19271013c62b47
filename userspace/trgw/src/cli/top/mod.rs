//! `trgw top`.

mod sample;
mod screen;

use std::{
    io::{self, IsTerminal},
    thread,
    time::Duration,
};

use anyhow::ensure;
use clap::{Args, ValueEnum};
use ratatui::{
    DefaultTerminal,
    crossterm::event::{self, Event, KeyCode, KeyModifiers},
};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::{mpsc, watch},
};
use trgw_proto::v1;

use self::{sample::Sample, screen::Screen};
use super::{
    client::{Client, answer},
    output::{Output, to_json},
};

const SHORTEST_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Args)]
pub struct Options {
    /// How long to wait between two readings
    #[arg(short = 'd', long, value_name = "TIME", default_value = "1s")]
    interval: humantime::Duration,
    /// What to rank calls by
    #[arg(long, default_value = "loss")]
    sort: Ranking,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Ranking {
    Loss = v1::Ranking::Loss as isize,
    Jitter = v1::Ranking::Jitter as isize,
}

impl Options {
    pub async fn execute(self, mut client: Client, output: Output) -> anyhow::Result<()> {
        ensure!(*self.interval >= SHORTEST_INTERVAL, "the interval is at least 100ms");
        if output.json {
            let survey = answer(client.survey(sample::request(self.sort)).await)?;
            return output.json(&to_json(&survey)?);
        }
        ensure!(
            io::stdout().is_terminal(),
            "top needs a terminal. With --json it prints a reading"
        );
        let screen = Screen::new(Sample::take(&mut client, self.sort).await?, self.sort);
        let outcome = match ratatui::try_init() {
            Ok(mut terminal) => self.show(&mut terminal, screen, client).await,
            Err(error) => Err(error.into()),
        };
        ratatui::restore();
        outcome
    }

    async fn show(
        self,
        terminal: &mut DefaultTerminal,
        mut screen: Screen,
        client: Client,
    ) -> anyhow::Result<()> {
        let (mut inputs, mut terminate) = (inputs(), signal(SignalKind::terminate())?);
        let ranking = watch::Sender::new(self.sort);
        let mut samples = samples(client, *self.interval, ranking.subscribe());
        loop {
            terminal.draw(|frame| screen.draw(frame))?;
            let input = tokio::select! {
                Some(sample) = samples.recv() => {
                    screen.update(sample);
                    continue;
                }
                input = inputs.recv() => input,
                _ = terminate.recv() => None,
            };
            let Some(input) = input else { return Ok(()) };
            let Some(key) = input.as_key_press_event() else { continue };
            screen.ranking = match key.code {
                KeyCode::Char('q') | KeyCode::Esc => return Ok(()),
                KeyCode::Char('c') if key.modifiers == KeyModifiers::CONTROL => return Ok(()),
                KeyCode::Char('l') => Ranking::Loss,
                KeyCode::Char('j') => Ranking::Jitter,
                _ => continue,
            };
            ranking.send_replace(screen.ranking);
        }
    }
}

/// Keys and changes of size, until the terminal goes.
fn inputs() -> mpsc::Receiver<Event> {
    let (sender, inputs) = mpsc::channel(16);
    thread::spawn(move || while event::read().is_ok_and(|it| sender.blocking_send(it).is_ok()) {});
    inputs
}

/// A reading after each `interval`, and at once when the ranking changes. They are taken aside, so
/// that keys work while the gateway does not answer.
fn samples(
    mut client: Client,
    interval: Duration,
    mut ranking: watch::Receiver<Ranking>,
) -> mpsc::Receiver<anyhow::Result<Sample>> {
    let (sender, samples) = mpsc::channel(1);
    tokio::spawn(async move {
        while !sender.is_closed() {
            tokio::time::timeout(interval, ranking.changed()).await.ok();
            let ranking = *ranking.borrow();
            sender.send(Sample::take(&mut client, ranking).await).await.ok();
        }
    });
    samples
}
