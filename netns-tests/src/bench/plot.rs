//! One benchmark as an SVG picture: for each measure, a bar to each median and a line over its spread.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::results::{Series, format_value};
use super::subject::Subject;

const WIDTH: i32 = 720;
/// Where the bars start, and the room for the longest.
const LEFT: i32 = 124;
const LENGTH: i32 = 400;
const ROW: i32 = 22;
const OWN: RGBColor = RGBColor(0x1f, 0x77, 0xb4);
const OTHER: RGBColor = RGBColor(0xbb, 0xbb, 0xbb);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub(super) fn draw(all: &[Series]) -> Result<String> {
    let groups: Vec<_> = all.chunk_by(|a, b| a.measure == b.measure).collect();
    let height = |group: &[Series]| (group.len() as i32 + 2) * ROW;
    let total: i32 = groups.iter().map(|group| height(group)).sum();
    let mut svg = String::new();
    {
        let size = (WIDTH as u32, total as u32);
        let mut rest = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        rest.fill(&WHITE)?;
        for group in groups {
            let top;
            (top, rest) = rest.split_vertically(height(group));
            panel(&top, group)?;
        }
        rest.present()?;
    }
    Ok(svg)
}

fn panel(area: &Area<'_>, group: &[Series]) -> Result<()> {
    let text = |words: &str, size: i32, side, at| {
        let style = TextStyle::from(("sans-serif", size)).pos(Pos::new(side, VPos::Center));
        area.draw_text(words, &style, at)
    };
    let measure = group[0].measure;
    text(
        &format!("{} ({})", measure.title, measure.unit),
        18,
        HPos::Left,
        (8, ROW * 3 / 4),
    )?;
    let most = group.iter().map(|series| series.spread().most);
    let most = most.fold(f64::MIN_POSITIVE, f64::max);
    let x = |value: f64| LEFT + (value / most * f64::from(LENGTH)).ceil() as i32;
    for (series, row) in group.iter().zip(2..) {
        let (spread, y) = (series.spread(), row * ROW - ROW / 4);
        let colour = if series.subject == Subject::Aodvd {
            OWN
        } else {
            OTHER
        };
        text(&series.subject.name(), 16, HPos::Right, (LEFT - 8, y))?;
        area.draw(&Rectangle::new(
            [(LEFT, y - 8), (x(spread.median), y + 8)],
            colour.filled(),
        ))?;
        area.draw(&PathElement::new(
            [(x(spread.least), y), (x(spread.most), y)],
            BLACK,
        ))?;
        let [median, least, most] = [spread.median, spread.least, spread.most].map(format_value);
        let label = if least == most {
            median
        } else {
            format!("{median} ({least} to {most})")
        };
        text(&label, 16, HPos::Left, (x(spread.most) + 8, y))?;
    }
    Ok(())
}
