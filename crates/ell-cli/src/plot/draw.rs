//! The layout and the colours.

use std::ops::Range;

use anyhow::Result;
use ell_io::Zone;
use plotters::coord::Shift;
use plotters::coord::combinators::WithKeyPoints;
use plotters::coord::types::{RangedCoordf64, RangedCoordi64};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use unicode_width::UnicodeWidthStr;

use super::labels;
use super::series::{Point, Series};
use super::time_axis::TimeAxis;

/// The backend rounds to whole units, so the picture is drawn at twice the size that it is shown.
const WIDTH: u32 = 1920;
const HEIGHT: u32 = 960;
const HEADING_HEIGHT: u32 = 140;
const TICK_WIDTH: u32 = 215;
const LEGEND_ROW_HEIGHT: i32 = 44;
const LEGEND_COLUMNS: usize = 30;

/// The largest keys get these, a band and a name. The first seven are Okabe and Ito's, which
/// colour-blind readers can tell apart.
const COLOURS: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(110, 60, 170),
    RGBColor(140, 86, 50),
    RGBColor(150, 160, 20),
];
/// The next largest keys are thin grey lines, and the rest are left out.
const MAX_GREY_KEYS: usize = 90;
const GREY: RGBColor = RGBColor(190, 190, 190);
const GRID: RGBColor = RGBColor(232, 232, 232);
const INK: RGBColor = RGBColor(60, 60, 60);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Axes = Cartesian2d<WithKeyPoints<RangedCoordi64>, RangedCoordf64>;
type Chart<'a> = DrawingArea<SVGBackend<'a>, Axes>;

pub(super) fn svg(
    title: &str,
    zone: &Zone,
    confidence: Option<f64>,
    mut series: Vec<Series>,
) -> Result<String> {
    let left_out = series.len().saturating_sub(COLOURS.len() + MAX_GREY_KEYS);
    series.truncate(series.len() - left_out);

    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (WIDTH, HEIGHT)).into_drawing_area();
        page.fill(&WHITE)?;
        let (heading, body) = page.split_vertically(HEADING_HEIGHT);
        heading.draw_text(&labels::fit(title, 90), &font(44).color(&BLACK), (40, 50))?;
        let subtitle = match confidence.map(|it| (it * 1e6).round() / 1e4) {
            _ if series.is_empty() => "No window had any rows",
            Some(percent) => {
                &format!("Estimates, shaded between their {percent}% confidence bounds")
            }
            None => "Estimates",
        };
        heading.draw_text(subtitle, &font(30), (40, 100))?;

        let legend = legend_entries(&series, left_out);
        let longest = legend.iter().map(|(text, _)| text.width() as u32).max();
        let (chart, margin) =
            body.split_horizontally(WIDTH - longest.map_or(40, |columns| 110 + 16 * columns));
        draw_chart(&chart, zone, &series)?;
        draw_legend(&margin, &legend)?;
        page.present()?;
    }
    let size = |scale| format!(r#"width="{}" height="{}""#, WIDTH / scale, HEIGHT / scale);
    Ok(svg.replacen(&size(1), &size(2), 1))
}

fn draw_chart(area: &Area, zone: &Zone, series: &[Series]) -> Result<()> {
    let points = || series.iter().flat_map(|series| &series.points);
    let ends = || points().map(|point| point.end);
    let (Some(first), Some(last)) = (ends().min(), ends().max()) else {
        return Ok(());
    };
    let span = with_margin(first..last, &series[0].points[0]);
    let time = TimeAxis::new(&span, zone, (area.dim_in_pixel().0 / TICK_WIDTH).into());
    // From 6 up, every tick is a whole number.
    let top = (points().map(|point| point.upper).fold(0.0, f64::max) * 1.05).max(6.0);

    let mut chart = ChartBuilder::on(area)
        .margin_right(30)
        .margin_top(12)
        .margin_bottom(20)
        .x_label_area_size(100)
        .y_label_area_size(140)
        .build_cartesian_2d(span.clone().with_key_points(time.ticks.clone()), 0.0..top)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .light_line_style(TRANSPARENT)
        .bold_line_style(GRID.stroke_width(2))
        .axis_style(GREY.stroke_width(2))
        .set_all_tick_mark_size(10)
        .label_style(font(30))
        .axis_desc_style(font(30))
        .y_labels(8)
        .y_label_formatter(&|&count| labels::count(count))
        .x_label_formatter(&|&tick| time.label(tick))
        .x_desc(format!("End of window ({})", time.describe(&(first..last))))
        .draw()?;

    let resolution = ((span.end - span.start) / i64::from(WIDTH / 2)).max(1);
    // The largest key is drawn last, on top.
    for (rank, series) in series.iter().enumerate().rev() {
        match COLOURS.get(rank) {
            Some(&colour) => {
                draw_named(chart.plotting_area(), &series.strokes(resolution), colour)?
            }
            None => draw_grey(chart.plotting_area(), &series.strokes(4 * resolution))?,
        }
    }
    Ok(())
}

/// Keeps the first and last points off the edges, and gives a lone window an axis.
fn with_margin(ends: Range<i64>, any: &Point) -> Range<i64> {
    let margin = if ends.is_empty() {
        any.end - any.start
    } else {
        (ends.end - ends.start) / 60
    };
    ends.start - margin.max(1)..ends.end + margin.max(1)
}

fn draw_named(chart: &Chart, strokes: &[Vec<Point>], colour: RGBColor) -> Result<()> {
    let shade = colour.mix(0.22);
    for stroke in strokes {
        let upper = stroke.iter().map(|point| (point.end, point.upper));
        let lower = stroke.iter().rev().map(|point| (point.end, point.lower));
        let outline: Vec<_> = upper.chain(lower).collect();
        if is_dot(chart, stroke) {
            chart.draw(&PathElement::new(outline, shade.stroke_width(12)))?;
        } else {
            chart.draw(&Polygon::new(outline, shade.filled()))?;
        }
        draw_estimates(chart, stroke, colour.stroke_width(3))?;
    }
    Ok(())
}

fn draw_grey(chart: &Chart, strokes: &[Vec<Point>]) -> Result<()> {
    strokes
        .iter()
        .try_for_each(|stroke| draw_estimates(chart, stroke, GREY.mix(0.6).stroke_width(2)))
}

fn draw_estimates(chart: &Chart, stroke: &[Point], style: ShapeStyle) -> Result<()> {
    let line = stroke.iter().map(|point| (point.end, point.estimate));
    if is_dot(chart, stroke) {
        for centre in line {
            chart.draw(&Circle::new(centre, 2 * style.stroke_width, style.filled()))?;
        }
    } else {
        chart.draw(&PathElement::new(line.collect::<Vec<_>>(), style))?;
    }
    Ok(())
}

/// Whether a stroke is too short to be seen as a line.
fn is_dot(chart: &Chart, stroke: &[Point]) -> bool {
    let x = |point: &Point| chart.map_coordinate(&(point.end, 0.0)).0;
    x(&stroke[stroke.len() - 1]) - x(&stroke[0]) < 3
}

fn legend_entries(series: &[Series], left_out: usize) -> Vec<(String, Option<RGBColor>)> {
    if matches!(series, [only] if only.key.is_empty()) {
        return Vec::new();
    }
    let name =
        |key: &str| labels::fit(if key.is_empty() { "(empty)" } else { key }, LEGEND_COLUMNS);
    let named = series.iter().zip(COLOURS);
    let mut entries: Vec<_> = named
        .map(|(series, colour)| (name(&series.key), Some(colour)))
        .collect();
    if series.len() > COLOURS.len() {
        entries.push((
            format!("{} smaller", series.len() - COLOURS.len()),
            Some(GREY),
        ));
    }
    if left_out > 0 {
        entries.push((
            format!("{} more not drawn", labels::count(left_out as f64)),
            None,
        ));
    }
    entries
}

fn draw_legend(area: &Area, entries: &[(String, Option<RGBColor>)]) -> Result<()> {
    for (row, (text, colour)) in (0..).zip(entries) {
        let y = 24 + row * LEGEND_ROW_HEIGHT;
        if let Some(colour) = colour {
            area.draw(&PathElement::new(
                [(10, y), (54, y)],
                colour.stroke_width(8),
            ))?;
        }
        area.draw_text(text, &font(32), (68, y))?;
    }
    Ok(())
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size)
        .into_font()
        .color(&INK)
        .pos(Pos::new(HPos::Left, VPos::Center))
}
