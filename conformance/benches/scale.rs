//! Measures networks of 10 to 10,000 nodes with `aodv-audit simulate --scale`, prints the figures,
//! and draws `docs/plots/scale.svg`.
//!
//! `cargo bench -p aodv-audit --bench scale [-- --redraw]`. With `--redraw` it takes the figures of
//! its last run.

use std::fs;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::process::{Command, Stdio};

use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const FIGURES: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/scale.json");
const PLOTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/plots");
const FONT: &str = "sans-serif";

/// A flood of the largest networks takes a third of a second, so they get fewer.
const SIZES: [&str; 2] = ["10,30,100,300,1000,2000", "4000,10000 --conversations 100"];

/// The name, flags and colour of each line. The colours stay apart for the colour-blind.
const SERIES: [(&str, &str, RGBColor); 4] = [
    (
        "Random pairs, net_diameter 150",
        "--set net_diameter=150 --set delete_period=37000",
        RGBColor(230, 159, 0),
    ),
    ("Random pairs", "--traffic pairs", RGBColor(0, 114, 178)),
    (
        "All to one gateway",
        "--traffic gateway",
        RGBColor(204, 121, 167),
    ),
    (
        "Within three hops",
        "--traffic local",
        RGBColor(0, 158, 115),
    ),
];

/// The first line mostly lies under the second.
const WIDTHS: [u32; SERIES.len()] = [7, 3, 3, 3];

/// The figures of each size.
fn measure(flags: &str) -> Result<Vec<Value>> {
    let mut all = Vec::new();
    for sizes in SIZES {
        let words = format!("simulate --json --scale {sizes} {flags}");
        writeln!(io::stderr(), "aodv-audit {words}")?;
        let mut audit = Command::new(env!("CARGO_BIN_EXE_aodv-audit"));
        let done = audit
            .args(words.split(' '))
            .stderr(Stdio::inherit())
            .output()?;
        if !done.status.success() {
            return Err(format!("it ended with {}", done.status).into());
        }
        let mut report: Value = serde_json::from_slice(&done.stdout)?;
        all.extend(serde_json::from_value::<Vec<Value>>(
            report["sizes"].take(),
        )?);
    }
    Ok(all)
}

/// The number at a JSON pointer, or the share of `failed` discoveries or `answered` packets.
fn figure(size: &Value, name: &str) -> f64 {
    let number = |path| {
        size.pointer(path)
            .and_then(Value::as_f64)
            .unwrap_or(f64::NAN)
    };
    match name {
        "failed" => 100.0 * number("/failed") / number("/discoveries"),
        "answered" => 100.0 * number("/answered") / number("/packets"),
        path => number(path),
    }
}

fn print(results: &[Vec<Value>]) -> io::Result<()> {
    let columns = "/nodes /hops/median /discoveries failed /discovery_ms/median /discovery_ms/p95 \
                   /bytes_per_discovery /bytes_per_node_second answered /most_routes";
    let mut out = io::stdout().lock();
    for ((name, ..), sizes) in SERIES.iter().zip(results) {
        writeln!(out, "\n{name}\n{columns}")?;
        for size in sizes {
            for column in columns.split(' ') {
                write!(out, "{:1$.0} ", figure(size, column), column.len())?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

fn short(value: &f64) -> String {
    match value.round() {
        millions @ 1e6.. => format!("{}M", millions / 1e6),
        thousands @ 1e3.. => format!("{}k", thousands / 1e3),
        units => units.to_string(),
    }
}

/// Draws the first figure as a solid line, and any other as a dashed one.
fn panel<Y>(
    area: &Area,
    title: &str,
    range: Y,
    figures: &[&str],
    results: &[Vec<Value>],
) -> Result<()>
where
    Y: AsRangedCoord<Value = f64>,
    Y::CoordDescType: ValueFormatter<f64>,
{
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 19))
        .margin(16)
        .x_label_area_size(42)
        .y_label_area_size(46)
        .build_cartesian_2d((9.0..11_000.0).log_scale(), range)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(225, 225, 225))
        .label_style((FONT, 16))
        .x_desc("Nodes")
        .y_labels(7)
        .x_label_formatter(&short)
        .y_label_formatter(&short)
        .draw()?;
    for ((&(_, _, colour), sizes), width) in SERIES.iter().zip(results).zip(WIDTHS) {
        let points = |name| {
            sizes
                .iter()
                .map(move |size| (figure(size, "/nodes"), figure(size, name)))
        };
        chart.draw_series(
            LineSeries::new(points(figures[0]), colour.filled().stroke_width(width)).point_size(4),
        )?;
        for name in &figures[1..] {
            chart.draw_series(DashedLineSeries::new(
                points(name),
                5,
                4,
                colour.stroke_width(width - 1),
            ))?;
        }
    }
    Ok(())
}

fn draw(results: &[Vec<Value>]) -> Result<()> {
    fs::create_dir_all(PLOTS)?;
    let path = Path::new(PLOTS).join("scale.svg");
    let root = SVGBackend::new(&path, (960, 720)).into_drawing_area();
    root.fill(&WHITE)?;
    let (legend, panels) = root.split_vertically(40);
    for ((name, _, colour), x) in SERIES.into_iter().zip([60, 360, 530, 730]) {
        legend.draw(&PathElement::new(
            [(x, 22), (x + 24, 22)],
            colour.stroke_width(3),
        ))?;
        legend.draw(&Text::new(name, (x + 30, 15), (FONT, 18)))?;
    }
    let areas = panels.split_evenly((2, 2));
    let log = |index: usize, title, range: Range<f64>, figures: &[&str]| {
        panel(&areas[index], title, range.log_scale(), figures, results)
    };
    log(
        0,
        "Control bytes for each discovery",
        1e2..1e6,
        &["/bytes_per_discovery"],
    )?;
    log(
        1,
        "Control bytes a second from each node, 2% active",
        1.0..2e3,
        &["/bytes_per_node_second"],
    )?;
    let times = ["/discovery_ms/median", "/discovery_ms/p95"];
    log(
        2,
        "Discovery in ms: median, and 95th percentile (dashed)",
        1.0..3e4,
        &times,
    )?;
    panel(
        &areas[3],
        "Discoveries that fail, in percent",
        0.0..70.0,
        &["failed"],
        results,
    )?;
    Ok(root.present()?)
}

fn main() -> Result<()> {
    if !std::env::args().any(|word| word == "--redraw") {
        let results = SERIES.iter().map(|(_, flags, _)| measure(flags));
        fs::write(
            FIGURES,
            serde_json::to_vec(&results.collect::<Result<Vec<_>>>()?)?,
        )?;
    }
    let saved = fs::read(FIGURES).map_err(|why| format!("{FIGURES}: {why}"))?;
    let results: Vec<Vec<Value>> = serde_json::from_slice(&saved)?;
    draw(&results)?;
    Ok(print(&results)?)
}
