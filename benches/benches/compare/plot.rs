//! A picture of each metric by thread count, in two panels.

use std::ops::Range;

use clap::ValueEnum;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use stallfree_benches::{Case, Contender, Fallible, Spread, cores, time};

use crate::plan::{Condition, FREEZE, Job, sweeps};
use crate::results::{Metric, Results};

const SIZE: (u32, u32) = (1080, 480);
const LEGEND_WIDTH: u32 = 180;
const FONT: &str = "sans-serif";
/// Room beside the first and last thread count, on the axis of their logarithms.
const X_MARGIN: f64 = 0.25;

/// A metric, its part of the file's name, and its title.
const METRICS: [(Metric, &str, &str); 5] = [
    (
        Metric::Throughput,
        "throughput",
        "Operations a second (higher is better)",
    ),
    (Metric::P50, "p50", "Median latency (lower is better)"),
    (Metric::P99, "p99", "p99 latency (lower is better)"),
    (Metric::P9999, "p9999", "p99.99 latency (lower is better)"),
    (Metric::Worst, "worst", "Worst latency (lower is better)"),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// One contender's figures, by the base-2 logarithm of the thread count.
struct Line {
    contender: Contender,
    points: Vec<(f64, Spread)>,
}

/// The caption and lines of each panel.
type Panels = [(&'static str, Vec<Line>); 2];

/// The name and text of an SVG file for each metric of each case that ran at several thread counts.
pub(crate) fn all(jobs: &[Job], results: &Results) -> Fallible<Vec<(String, String)>> {
    let mut files = Vec::new();
    for sweep in sweeps(jobs, |job| {
        job.latency || job.condition == Condition::Paused
    }) {
        if sweep
            .iter()
            .all(|job| job.case.threads == sweep[0].case.threads)
        {
            continue;
        }
        let Case {
            load, slots, bytes, ..
        } = sweep[0].case;
        let flag = load.to_possible_value().ok_or("the load has no name")?;
        let mut add = |metric, name: &str, title: &str, panels: Panels| -> Fallible {
            let title = format!("{title}: {load}, {slots} slots of {bytes} bytes");
            let name = format!("{}-{slots}x{bytes}-{name}.svg", flag.get_name());
            files.push((name, picture(&title, metric, &panels)?));
            Ok(())
        };
        for (metric, name, title) in METRICS {
            let panels = [
                ("no injected stalls", Condition::Calm),
                ("one thread stalled half the time", Condition::Stalls),
            ];
            add(
                metric,
                name,
                title,
                panels.map(|(caption, condition)| {
                    (caption, lines(&sweep, results, condition, metric))
                }),
            )?;
        }
        let silences = |of: fn(Spread) -> f64| {
            let mut lines = lines(&sweep, results, Condition::Paused, Metric::Silence);
            for (_, spread) in lines.iter_mut().flat_map(|line| &mut line.points) {
                let value = of(*spread);
                *spread = Spread {
                    value,
                    min: value,
                    max: value,
                };
            }
            lines
        };
        let title = format!(
            "Time in which no other thread finishes an operation, one frozen for {FREEZE:?}"
        );
        let panels = [
            ("mean of the freezes", silences(|all| all.value)),
            ("worst freeze", silences(|all| all.max)),
        ];
        add(Metric::Silence, "silence", &title, panels)?;
    }
    Ok(files)
}

fn lines(sweep: &[&Job], results: &Results, condition: Condition, metric: Metric) -> Vec<Line> {
    let line = |&contender: &Contender| {
        let point = |job: &&Job| {
            let spread = results
                .get(job.case, condition, contender)?
                .spread(metric)?;
            // A logarithmic axis has no zero.
            (spread.value > 0.0).then(|| ((job.case.threads as f64).log2(), spread))
        };
        let jobs = sweep.iter().filter(|job| job.condition == condition);
        Line {
            contender,
            points: jobs.filter_map(point).collect(),
        }
    };
    sweep[0].contenders.iter().map(line).collect()
}

fn picture(title: &str, metric: Metric, contents: &Panels) -> Fallible<String> {
    let (mut right, mut low, mut high) = (4.0_f64, f64::MAX, 1.0_f64);
    for &(x, Spread { value, min, max }) in contents
        .iter()
        .flat_map(|(_, lines)| lines)
        .flat_map(|line| &line.points)
    {
        (right, low, high) = (
            right.max(x),
            low.min(if min > 0.0 { min } else { value }),
            high.max(max),
        );
    }
    let x = -X_MARGIN..right + X_MARGIN;
    // Whole decades, shared by both panels.
    let y = 10_f64.powf(low.min(high).log10().floor())..10_f64.powf(high.log10().floor() + 1.0);

    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        root.fill(&WHITE)?;
        let body = root.margin(10, 0, 0, 0).titled(title, (FONT, 20))?;
        let (panels, key) = body.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        for (area, (caption, lines)) in panels.split_evenly((1, 2)).iter().zip(contents) {
            panel(area, caption, metric, lines, (x.clone(), y.clone()))?;
        }
        legend(&key, &contents[0].1, metric != Metric::Silence)?;
        root.present()?;
    }
    Ok(svg)
}

fn panel(
    area: &Area<'_>,
    caption: &str,
    metric: Metric,
    lines: &[Line],
    (x, y): (Range<f64>, Range<f64>),
) -> Fallible {
    let mut chart = ChartBuilder::on(area)
        .caption(caption, (FONT, 18))
        .margin(10)
        .x_label_area_size(42)
        .y_label_area_size(54)
        .build_cartesian_2d(x.clone(), (y.start..y.end * 1.001).log_scale())?;

    let crowded = (cores() as f64).log2() + X_MARGIN / 2.0;
    if crowded < x.end {
        let shade = RGBColor(255, 244, 222).filled();
        chart.draw_series([Rectangle::new([(crowded, y.start), (x.end, y.end)], shade)])?;
        let label = format!("more threads than the {} cores", cores());
        let style = (FONT, 14).into_font().color(&RGBColor(140, 90, 0));
        chart
            .draw_series([EmptyElement::at((crowded, y.end)) + Text::new(label, (6, 5), style)])?;
    }
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 15))
        .x_desc("threads")
        .x_labels(x.end as usize + 2)
        .x_label_formatter(&|x| format!("{:.0}", x.exp2()))
        .y_labels((y.end / y.start).log10() as usize + 2)
        .y_label_formatter(&|&y| tick(metric, y))
        .draw()?;

    // Ours comes first in the list, and is drawn on top.
    for Line { contender, points } in lines.iter().rev() {
        let style = style(*contender);
        let centres = points.iter().map(|&(x, spread)| (x, spread.value));
        if contender.is_floor() {
            chart.draw_series(DashedLineSeries::new(centres.clone(), 6, 4, style))?;
        } else {
            chart.draw_series(LineSeries::new(centres.clone(), style))?;
        }
        chart.draw_series(
            centres.map(|centre| Circle::new(centre, style.stroke_width + 1, style.filled())),
        )?;
        let range = |&(x, spread): &(f64, Spread)| {
            PathElement::new(
                [(x, spread.min.max(y.start)), (x, spread.max)],
                style.color.mix(0.5).stroke_width(2),
            )
        };
        chart.draw_series(points.iter().map(range))?;
    }
    Ok(())
}

fn tick(metric: Metric, value: f64) -> String {
    let value = value.round();
    match value {
        _ if metric != Metric::Throughput => time(value).replace(".00 ", " ").replace(".0 ", " "),
        1e9.. => format!("{} G", value / 1e9),
        1e6.. => format!("{} M", value / 1e6),
        _ => format!("{} k", value / 1e3),
    }
}

fn legend(area: &Area<'_>, lines: &[Line], has_bars: bool) -> Fallible {
    let mut y = 44;
    for &Line { contender, .. } in lines {
        let (ends, style) = ([(0, y), (28, y)], style(contender));
        if contender.is_floor() {
            area.draw(&DashedPathElement::new(ends, 6, 4, style))?;
        } else {
            area.draw(&PathElement::new(ends, style))?;
        }
        area.draw(&Text::new(contender.name(), (36, y - 6), (FONT, 15)))?;
        y += 23;
    }
    if has_bars {
        area.draw(&Text::new(
            "bars: range of the repeats",
            (0, y + 6),
            (FONT, 14),
        ))?;
    }
    Ok(())
}

fn style(contender: Contender) -> ShapeStyle {
    let (red, green, blue) = match contender {
        Contender::Stallfree => return RGBColor(200, 20, 40).stroke_width(4),
        Contender::StdMutex => (110, 180, 235),
        Contender::ParkingLotMutex => (0, 80, 170),
        Contender::StdRwLock => (140, 200, 90),
        Contender::ParkingLotRwLock => (0, 125, 80),
        Contender::LockPerSlot => (235, 155, 0),
        Contender::ArcSwap => (135, 70, 190),
        Contender::LeftRight => (125, 80, 45),
        Contender::RegisterSnapshot => (240, 140, 190),
        Contender::TodcUnbounded => (0, 190, 190),
        Contender::TodcBounded => (150, 150, 0),
        Contender::Floor => (30, 30, 30),
        Contender::RelaxedFloor => (150, 150, 150),
    };
    RGBColor(red, green, blue).stroke_width(2)
}
