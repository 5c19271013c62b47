//! What `trgw top` shows.

use ratatui::{
    Frame,
    layout::{Constraint, Layout},
    style::{Style, Stylize},
    text::{Line, Text},
    widgets::{Row, Table},
};
use trgw_datapath::DropReason;
use trgw_proto::v1;

use super::{
    Ranking,
    sample::{Sample, scaled},
};
use crate::cli::{columns, tables};

/// So many reasons for drops are shown at most, to leave room for the calls.
const MAX_REASONS: usize = 5;

pub struct Screen {
    latest: Sample,
    earlier: Option<Sample>,
    /// Why the last reading failed, if it did.
    fault: Option<String>,
    pub ranking: Ranking,
}

/// A row, and whether it tells of trouble.
type Entry<const N: usize> = ([String; N], bool);

/// A table with columns as wide as their contents, and its height. A title that starts with `>`
/// is that of a column of numbers.
fn table<const N: usize>(titles: [&str; N], entries: Vec<Entry<N>>) -> (Table<'static>, u16) {
    let row = |cells: [String; N]| {
        let cells = cells.into_iter().map(Line::from).zip(titles);
        Row::new(
            cells.map(|(it, title)| if title.starts_with('>') { it.right_aligned() } else { it }),
        )
    };
    let header = titles.map(|title| title.trim_start_matches('>').to_owned());
    let widths = (0..N).map(|column| {
        let cells = entries.iter().map(|(cells, _)| cells).chain([&header]);
        let width = cells.map(|cells| cells[column].len()).max().unwrap_or(0) as u16;
        // The words at the end are the first to give way.
        if column == N - 1 { Constraint::Fill(1) } else { Constraint::Length(width) }
    });
    let (widths, height) = (Vec::from_iter(widths), entries.len() as u16 + 1);
    let taken =
        widths.iter().map(|it| if let Constraint::Length(width) = it { width + 2 } else { 0 });
    let left = columns::room().saturating_sub(taken.sum::<u16>().into());
    let rows = entries.into_iter().map(|(mut cells, is_bad)| {
        if let Some(last) = cells.last_mut().filter(|last| last.len() > left) {
            *last = columns::wrapped(last, left.saturating_sub(1)).swap_remove(0) + "…";
        }
        row(cells).style(if is_bad { Style::new().red() } else { Style::new() })
    });
    (Table::new(rows, widths).header(row(header).reversed()).column_spacing(2), height)
}

impl Screen {
    pub fn new(latest: Sample, ranking: Ranking) -> Self {
        Self { latest, earlier: None, fault: None, ranking }
    }

    pub fn update(&mut self, sample: anyhow::Result<Sample>) {
        self.fault = sample.as_ref().err().map(ToString::to_string);
        self.earlier = sample.ok().map(|sample| std::mem::replace(&mut self.latest, sample));
    }

    pub fn draw(&self, frame: &mut Frame) {
        let (summary, (realms, realm_rows), (drops, drop_rows)) =
            (self.summary(), self.realms(), self.drops());
        let heights = [summary.height() as u16, realm_rows, drop_rows].map(Constraint::Length);
        let rest = [Constraint::Fill(1), Constraint::Length(1)];
        let [top, second, third, fourth, bottom] =
            Layout::vertical(heights.into_iter().chain(rest)).spacing(1).areas(frame.area());
        frame.render_widget(summary, top);
        frame.render_widget(realms, second);
        frame.render_widget(drops, third);
        frame.render_widget(self.calls(), fourth);
        let keys = match self.ranking {
            Ranking::Loss => "Worst calls by loss.  j: by jitter  q: quit",
            Ranking::Jitter => "Worst calls by jitter.  l: by loss  q: quit",
        };
        frame.render_widget(keys.dim(), bottom);
    }

    fn rate(&self, counter: impl Fn(&Sample) -> u64) -> Option<f64> {
        self.latest.rate(self.earlier.as_ref()?, counter)
    }

    fn shown_rate(&self, counter: impl Fn(&Sample) -> u64) -> String {
        self.rate(counter).map_or("-".into(), scaled)
    }

    fn summary(&self) -> Text<'static> {
        let Sample { status, statistics, .. } = &self.latest;
        let mut text = Text::from(tables::headline(status));
        text.push_line(format!(
            "Packets/s: {} relayed, {} dropped, {} on the slow path, where {} bytes wait",
            self.shown_rate(|it| it.statistics.packets),
            self.shown_rate(|it| it.statistics.dropped.values().sum()),
            self.shown_rate(|it| it.statistics.slow_path_packets),
            scaled(statistics.slow_path_backlog as f64),
        ));
        if !status.warnings.is_empty() {
            let count = status.warnings.len();
            text.push_line(format!("Warnings: {count}. `trgw status` shows them.").yellow());
        }
        if let Some(fault) = &self.fault {
            text.push_line(format!("The gateway does not answer, so this is old: {fault}").red());
        }
        text
    }

    fn realms(&self) -> (Table<'static>, u16) {
        let entries = self.latest.status.realms.iter().map(|realm| {
            let rate = |counter| self.shown_rate(|it| it.traffic(&realm.name, counter));
            let cells = [
                realm.name.clone(),
                rate(|it| it.packets_received),
                rate(|it| it.octets_received * 8),
                rate(|it| it.packets_sent),
                rate(|it| it.octets_sent * 8),
                realm.free_port_pairs.to_string(),
                if realm.up { "up".into() } else { format!("down: {}", realm.fault) },
            ];
            (cells, !realm.up)
        });
        let titles =
            ["REALM", ">PKT/S IN", ">BIT/S IN", ">PKT/S OUT", ">BIT/S OUT", ">FREE PAIRS", "STATE"];
        table(titles, entries.collect())
    }

    fn drops(&self) -> (Table<'static>, u16) {
        let count = |sample: &Sample, reason: &DropReason| {
            sample.statistics.dropped.get(reason.name()).copied().unwrap_or(0)
        };
        let reasons = DropReason::ALL
            .iter()
            .map(|reason| (self.rate(|it| count(it, reason)), count(&self.latest, reason), reason));
        let mut reasons: Vec<_> = reasons.filter(|&(_, total, _)| total > 0).collect();
        reasons.sort_by_key(|&(rate, total, _)| (rate.map(|it| it.ceil() as u64), total));
        let entries = reasons.into_iter().rev().take(MAX_REASONS).map(|(rate, total, reason)| {
            let shown = rate.map_or("-".into(), scaled);
            let cells = [reason.name().into(), shown, total.to_string(), reason.meaning().into()];
            (cells, rate > Some(0.0))
        });
        table(["DROPPED FOR", ">PKT/S", ">TOTAL", "MEANING"], entries.collect())
    }

    fn calls(&self) -> Table<'static> {
        let entries = self.latest.survey.worst_calls.iter().filter_map(|call| {
            let (termination, stream, rtp) = self.worst_stream(call)?;
            let cells = [
                call.context.to_string(),
                format!("{:.1}%", loss(&rtp) * 100.0),
                format!("{:.1} ms", rtp.jitter_ms),
                rtp.packets_lost.to_string(),
                rtp.packets_expected.to_string(),
                termination.realm.clone(),
                if stream.latched.is_empty() { &stream.remote } else { &stream.latched }.clone(),
            ];
            Some((cells, false))
        });
        let titles = [">CALL", ">LOSS", ">JITTER", ">LOST", ">EXPECTED", "REALM", "FROM"];
        table(titles, entries.collect()).0
    }

    fn worst_stream<'a>(
        &self,
        call: &'a v1::Call,
    ) -> Option<(&'a v1::Termination, &'a v1::Stream, v1::RtpStatistics)> {
        let measured = tables::streams(call).filter_map(|(termination, stream)| {
            Some((termination, stream, stream.rtp_statistics.filter(|it| it.packets_expected > 0)?))
        });
        measured.max_by(|(.., a), (.., b)| {
            let (loss, jitter) = (loss(a).total_cmp(&loss(b)), a.jitter_ms.total_cmp(&b.jitter_ms));
            if self.ranking == Ranking::Loss { loss.then(jitter) } else { jitter.then(loss) }
        })
    }
}

fn loss(rtp: &v1::RtpStatistics) -> f64 {
    rtp.packets_lost.max(0) as f64 / rtp.packets_expected as f64
}
