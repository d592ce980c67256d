//! A series of timings, as a table and as a small SVG plot.

pub struct Series {
    pub title: &'static str,
    /// What is varied.
    pub axis: &'static str,
    /// Its values, rising, with milliseconds.
    pub points: Vec<(usize, f64)>,
}

/// A number with commas between the thousands.
pub fn grouped(number: usize) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

impl Series {
    pub fn table(&self) -> String {
        let (mut head, mut rule, mut row) = (String::new(), String::new(), String::new());
        for &(x, time) in &self.points {
            head += &format!(" {} |", grouped(x));
            rule += "--:|";
            row += &format!(" {time:.1} |");
        }
        format!(
            "{}\n\n| {} |{head}\n|---|{rule}\n| ms |{row}\n",
            self.title, self.axis
        )
    }

    pub fn svg(&self) -> String {
        const LEFT: f64 = 44.0;
        const RIGHT: f64 = 332.0;
        const TOP: f64 = 48.0;
        const BOTTOM: f64 = 196.0;
        let widest = self.points.last().map_or(1, |point| point.0);
        let slowest = self.points.iter().map(|point| point.1).fold(1.0, f64::max);
        let steps = (0..).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_usize.pow(power)));
        let step = { steps }
            .find(|&step| step as f64 * 5.0 >= slowest)
            .unwrap_or(1);
        let lines = (slowest / step as f64) as usize + 1;
        let x = |value: usize| LEFT + (RIGHT - LEFT) * value as f64 / widest as f64;
        let y = |time: f64| BOTTOM - (BOTTOM - TOP) * time / (lines * step) as f64;
        let text = |x: f64, y: f64, anchor: &str, text: &str| {
            format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
        };
        let mut parts = vec![
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="360" height="240" font-family="sans-serif" font-size="11">"#.to_owned(),
            r#"<rect width="360" height="240" fill="white"/>"#.to_owned(),
            text(180.0, 18.0, "middle", self.title),
            text(LEFT - 6.0, TOP - 14.0, "end", "ms"),
            text(LEFT.midpoint(RIGHT), BOTTOM + 34.0, "middle", self.axis),
        ];
        for time in (0..=lines).map(|line| line * step) {
            let y = y(time as f64);
            parts.push(format!(
                r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#ccc"/>"##
            ));
            parts.push(text(LEFT - 6.0, y + 4.0, "end", &grouped(time)));
        }
        let mut line = Vec::new();
        for (index, &(value, time)) in self.points.iter().enumerate() {
            let (x, y) = (x(value), y(time));
            line.push(format!("{x:.1},{y:.1}"));
            parts.push(format!(
                r##"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="#1a6b3c"/>"##
            ));
            if index % 2 == 1 {
                parts.push(text(x, BOTTOM + 16.0, "middle", &grouped(value)));
            }
        }
        let line = line.join(" ");
        parts.push(format!(
            r##"<polyline points="{line}" fill="none" stroke="#1a6b3c"/>"##
        ));
        parts.join("\n") + "\n</svg>\n"
    }
}
