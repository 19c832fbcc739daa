//! `aodv-audit simulate --scale`: what the protocol costs on still, faultless networks of many sizes.

mod counters;
mod field;
mod mesh;
mod results;
mod traffic;

use aodv_engine::{Params, Settings};
use aodv_findings::{Error, Verdict};
use aodv_replay::{Auditor, Options};
use aodv_terminal::Progress;
use clap::value_parser;

use self::field::Field;
pub use self::results::Results;
use self::traffic::Traffic;
use crate::config::Config;
use crate::judge::Judge;
use crate::random::Random;

/// Which networks to measure, and under what load.
#[derive(clap::Args)]
#[command(next_help_heading = "Scale")]
#[group(requires = "scale", conflicts_with_all = ["runs", "steps", "nodes", "signed", "traces", "faults", "revision"])]
pub struct Study {
    /// Instead, measure control traffic and discovery time on faultless networks of these sizes
    #[arg(long, value_name = "NODES,...", value_delimiter = ',', value_parser = value_parser!(u16).range(2..=10_000))]
    scale: Vec<u16>,
    /// Who talks to whom
    #[arg(long, value_enum, default_value_t = Traffic::Pairs)]
    traffic: Traffic,
    /// Conversations under way at any time, for each 100 nodes
    #[arg(long, value_name = "PERCENT", default_value_t = 2, value_parser = value_parser!(u8).range(1..=100))]
    active: u8,
    /// How many conversations to measure at each size
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = value_parser!(u32).range(1..=100_000))]
    conversations: u32,
    /// Give every node this setting, as with aodvd
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Also judge every step by the model, which is many times slower
    #[arg(long, default_value_if("coverage", "true", "true"))]
    audit: bool,
}

impl Study {
    /// Whether the command line gave any size.
    pub fn is_asked(&self) -> bool {
        !self.scale.is_empty()
    }

    /// Measures each size, up to the first that fails.
    pub fn measure(&self, seed: u64, options: &Options) -> Result<Results, Error> {
        let config = Config::new(self.params()?)?;
        let mut judge = Judge::new(Auditor::new(options)?);
        judge.check_spec(options)?;
        judge.audits = self.audit || options.spec.is_some();
        let progress = Progress::on_terminal();
        progress.begin(
            "measuring",
            self.scale.len() as u64 * u64::from(self.conversations),
        );
        let (mut sizes, mut failure) = (Vec::new(), None);
        for &nodes in &self.scale {
            judge.reset(false);
            let mut random = Random::new(seed);
            let field = Field::new(&mut random, nodes.into());
            let plan = traffic::plan(self, &mut random, &field);
            let end = mesh::run(random, &mut judge, &config, &field, &plan, &progress);
            let Some(counters) = judge.conclude(seed, end)? else {
                let breach = judge.breaches.first();
                failure = breach.map(|breach| format!("with {nodes} nodes, {}", breach.reason));
                break;
            };
            sizes.push(counters.figures(self, &field, &plan, judge.steps));
        }
        drop(progress);
        Ok(Results {
            version: 1,
            verdict: match failure {
                Some(_) => Verdict::Deviates,
                None if judge.audits => Verdict::Conforms,
                None => Verdict::Measured,
            },
            seed,
            traffic: self.traffic,
            active: self.active,
            conversations: self.conversations,
            params: config.params.entries(),
            sizes,
            failure,
            findings: judge.findings,
            coverage: judge.auditor.coverage(),
        })
    }

    fn params(&self) -> Result<Params, Error> {
        let mut settings = Settings::default();
        for setting in &self.set {
            let pair = setting.split_once('=');
            let (key, value) = pair
                .ok_or_else(|| Error::at("--set", format_args!("{setting:?} is not KEY=VALUE")))?;
            settings
                .set(key, value)
                .map_err(|why| Error::at("--set", why))?;
        }
        settings.resolve().map_err(|why| Error::at("--set", why))
    }
}
