//! Each figure against its goal, as bars.

use super::figures::Goal;

const ROW: usize = 24;
const TOP: usize = 44;
const LEFT: f64 = 400.0;
/// The length of a bar that just meets its goal. None is drawn more than twice as long.
const UNIT: f64 = 150.0;

pub fn draw(goals: &[Goal]) -> String {
    let (height, line, verdicts) =
        (TOP + ROW * goals.len() + 12, LEFT + UNIT, LEFT + 2.0 * UNIT + 10.0);
    let bar = |(index, goal): (usize, &Goal)| {
        let (top, length) = (TOP + ROW * index, UNIT * goal.margin().min(2.0));
        let (colour, text) = (if goal.margin() < 1.0 { "#d55e00" } else { "#0072b2" }, top + 13);
        format!(
            "<text x=\"{}\" y=\"{text}\" text-anchor=\"end\">{}</text>\
             <rect x=\"{LEFT}\" y=\"{top}\" width=\"{length:.1}\" height=\"17\" fill=\"{colour}\"/>\
             <text x=\"{verdicts}\" y=\"{text}\">{}</text>\n",
            LEFT - 10.0,
            goal.name,
            goal.verdict()
        )
    };
    let bars: String = goals.iter().enumerate().map(bar).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"920\" height=\"{height}\" \
         font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{bars}\
         <path d=\"M{line} 34V{height}\" stroke=\"black\" stroke-dasharray=\"4 3\"/>\n\
         <text x=\"{line}\" y=\"26\" text-anchor=\"middle\">The goal. Longer is better, and bars end at twice it</text>\n\
         </svg>\n"
    )
}
