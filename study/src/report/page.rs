//! The frame of a report. Everything given to it as text is escaped.

use super::chart::Chart;
use super::escape;
use crate::VERSION;
use crate::output::summary::Panel;

/// An HTML page, built from top to bottom.
pub struct Page {
    title: String,
    body: String,
}

impl Page {
    /// A page under a title.
    pub fn new(title: &str) -> Self {
        Self { title: escape(title), body: String::new() }
    }

    fn element(&mut self, tag: &str, class: &str, text: &str) {
        if !text.is_empty() {
            self.body += &format!("<{tag} class=\"{class}\">{}</{tag}>\n", escape(text));
        }
    }

    /// Pass or fail, prominently.
    pub fn verdict(&mut self, passed: bool, text: &str) {
        self.element("p", if passed { "verdict pass" } else { "verdict fail" }, text);
    }

    /// What stands in a verdict's place when nothing was required.
    pub fn unjudged(&mut self, text: &str) {
        self.element("p", "verdict", text);
    }

    /// A warning.
    pub fn warning(&mut self, text: &str) {
        self.element("p", "warning", text);
    }

    /// A section's heading.
    pub fn heading(&mut self, text: &str) {
        self.element("h2", "", text);
    }

    /// A paragraph that says how to read what follows.
    pub fn note(&mut self, text: &str) {
        self.element("p", "note", text);
    }

    /// Text whose layout matters.
    pub fn listing(&mut self, text: &str) {
        self.element("pre", "", text);
    }

    /// Small tables side by side.
    pub fn panels(&mut self, panels: &[Panel]) {
        self.body += "<div class=\"panels\">\n";
        for (title, rows) in panels {
            self.body += "<section>";
            self.element("h3", "", title);
            self.body += "<table>\n";
            for row in rows {
                let cell = |cell: &String| match cell.as_str() {
                    "pass" => "<td class=\"pass\">pass</td>".to_owned(),
                    "FAIL" => "<td class=\"fail\">FAIL</td>".to_owned(),
                    _ => format!("<td>{}</td>", escape(cell)),
                };
                self.body += &format!("<tr>{}</tr>\n", row.iter().map(cell).collect::<String>());
            }
            self.body += "</table></section>\n";
        }
        self.body += "</div>\n";
    }

    /// Charts in a row that share its width.
    pub fn charts(&mut self, charts: &[Chart]) {
        self.figures(&charts.iter().map(Chart::svg).collect::<Vec<_>>());
    }

    /// The same, for charts that are SVG already.
    pub(super) fn figures(&mut self, figures: &[String]) {
        self.body += &format!("<div class=\"charts\">{}</div>\n", figures.concat());
    }

    /// A table whose last column is of commands to copy.
    pub(super) fn commands(&mut self, rows: &[Vec<String>]) {
        let row = |row: &Vec<String>| {
            row.iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect::<String>()
        };
        let rows: String = rows.iter().map(|cells| format!("<tr>{}</tr>\n", row(cells))).collect();
        self.body += &format!("<table class=\"commands\">\n{rows}</table>\n");
    }

    /// The whole document.
    pub fn html(&self) -> String {
        format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style></head>\n<body>\n<h1>{title}</h1>\n{}\
             <footer>wavetank {VERSION}</footer>\n</body></html>\n",
            include_str!("style.css"),
            self.body,
            title = self.title,
        )
    }
}
