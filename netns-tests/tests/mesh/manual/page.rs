//! Reads the files and the examples of a page, and compares output with an example's.

use crate::support::*;

pub enum Item {
    File { name: String, content: String },
    Example(Example),
}

/// A command, with the output that the page shows for it.
pub struct Example {
    pub line: usize,
    /// It is typed at the lab's prompt, and not at the shell's.
    pub in_lab: bool,
    pub command: String,
    shown: Vec<String>,
    varying: Vec<String>,
}

/// A fenced block of code.
struct Block<'a> {
    language: &'a str,
    /// The HTML comment on the line before it, or nothing.
    note: &'a str,
    /// With their numbers in the page.
    lines: Vec<(usize, &'a str)>,
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let (mut blocks, mut note) = (Vec::new(), "");
    let mut lines = (1..).zip(page.lines());
    while let Some((_, line)) = lines.next() {
        if let Some(language) = line.strip_prefix("```") {
            let lines = lines.by_ref().take_while(|(_, line)| *line != "```");
            blocks.push(Block {
                language,
                note,
                lines: lines.collect(),
            });
        }
        note = line.strip_prefix("<!-- ").unwrap_or_default();
        note = note.trim_end_matches(" -->");
    }
    blocks
}

pub fn shell_lines(page: &str) -> Vec<&str> {
    let blocks = blocks(page).into_iter().filter(|it| it.language == "sh");
    blocks.flat_map(|it| it.lines).map(|it| it.1).collect()
}

pub fn parse(page: &str) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    for block in blocks(page) {
        if let Some(name) = block.note.strip_prefix("file: ") {
            items.push(Item::File {
                name: name.into(),
                content: block.lines.iter().flat_map(|it| [it.1, "\n"]).collect(),
            });
        } else if block.language == "console" {
            items.extend(examples(&block)?.into_iter().map(Item::Example));
        }
    }
    Ok(items)
}

fn examples(block: &Block<'_>) -> Result<Vec<Example>> {
    let varying = block.note.strip_prefix("varies: ").unwrap_or_default();
    let mut examples = Vec::<Example>::new();
    for &(line, text) in &block.lines {
        if let Some((prompt @ ("$" | "lab>"), command)) = text.split_once(' ') {
            examples.push(Example {
                line,
                in_lab: prompt == "lab>",
                command: command.into(),
                shown: Vec::new(),
                varying: varying.split_whitespace().map(String::from).collect(),
            });
        } else {
            let example = examples.last_mut();
            let example = example.with_context(|| format!("line {line} follows no command"))?;
            example.shown.push(text.into());
        }
    }
    Ok(examples)
}

impl Example {
    pub fn check(&self, printed: &str) -> Result<()> {
        let lines: Vec<_> = printed.lines().collect();
        ensure!(
            self.fits(&self.shown, &lines),
            "the page shows\n{}\nbut it printed\n{printed}",
            self.shown.join("\n")
        );
        Ok(())
    }

    fn fits(&self, shown: &[String], printed: &[&str]) -> bool {
        match (shown, printed) {
            ([gap, rest @ ..], _) if gap == "..." => {
                (0..=printed.len()).any(|skipped| self.fits(rest, &printed[skipped..]))
            }
            ([first, rest @ ..], [line, more @ ..]) => {
                self.line_fits(first, line) && self.fits(rest, more)
            }
            _ => shown.is_empty() && printed.is_empty(),
        }
    }

    fn line_fits(&self, shown: &str, printed: &str) -> bool {
        let varies = |word: &str| self.varying.iter().any(|listed| listed == word);
        let mut printed = printed.split_whitespace();
        for word in shown.split_whitespace() {
            match printed.next() {
                _ if word == "..." => return true,
                Some(same) if same == word && varies(&format!("{word}...")) => return true,
                Some(other) if other == word || varies(word) => {}
                _ => return false,
            }
        }
        printed.next().is_none()
    }
}

#[test]
fn output_may_differ_only_where_the_page_says() -> Result<()> {
    let page =
        "<!-- varies: 2.5 at... -->\n```console\n$ x\n1 hop 2.5 s\n...\nat noon\nend ...\n```";
    let [Item::Example(example)] = &parse(page)?[..] else {
        panic!("not one example");
    };
    for (printed, fits) in [
        ("1  hop 9 s\nat 1 pm\nend", true),
        ("1 hop 2.5 s\nmore\nmore\nat noon\nend of it", true),
        ("2 hop 2.5 s\nat noon\nend", false),
        ("1 hop 2.5 s more\nat noon\nend", false),
        ("1 hop s\nat noon\nend", false),
        ("1 hop 2.5 s\nby noon\nend", false),
        ("1 hop 2.5 s\nat noon\nend\nmore", false),
        ("", false),
    ] {
        assert_eq!(example.check(printed).is_ok(), fits, "{printed}");
    }
    Ok(())
}
