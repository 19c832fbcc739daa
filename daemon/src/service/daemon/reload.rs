//! Puts new settings in force, or leaves the old ones.

use std::mem;

use anyhow::{Result, ensure};
use tracing::{error, info};

use super::{Daemon, open_trace};
use crate::config::Settings;
use crate::control::api::Event;
use crate::counters::Fault;
use crate::host::{identity::LastRun, readiness::DeviceWatcher};
use crate::service::supervisor;

impl Daemon {
    /// Returns whether the node had to be restarted.
    pub(in crate::service) fn reload(&mut self) -> Result<bool> {
        supervisor::reloading();
        let result = Settings::load(&self.options).and_then(|settings| self.adopt(settings));
        let error = result.as_ref().err().map(|error| format!("{error:#}"));
        match &error {
            Some(error) => {
                self.counters.count(Fault::Reload);
                error!("{error}; the running settings stay in force");
            }
            None => info!("reloaded the settings"),
        }
        self.monitor.publish(Event::Reload { error });
        supervisor::ready();
        result
    }

    fn adopt(&mut self, new: Settings) -> Result<bool> {
        let old = &self.settings;
        ensure!(
            (&new.state_dir, &new.socket) == (&old.state_dir, &old.socket),
            "a new state_dir or socket needs a restart"
        );
        DeviceWatcher::new()?.check(&new, &LastRun::default())?;
        let recorder = (new.trace != old.trace)
            .then(|| open_trace(&new))
            .transpose()?;
        let restart = (self.node.as_ref())
            .is_some_and(|node| !(new.same_run(old) && node.keeps_params(&new)));
        match &mut self.node {
            Some(node) if !restart => {
                node.reconfigure(new.clone());
                self.settings = new;
            }
            _ => self.restart_with(new)?,
        }
        match (recorder, &mut self.node) {
            (Some(recorder), Some(node)) => node.record_to(recorder),
            (Some(recorder), None) => self.recorder = recorder,
            (None, _) => {}
        }
        self.log.set_level(self.settings.log);
        Ok(restart)
    }

    /// Some faults show only in the attempt, such as a port that is taken.
    fn restart_with(&mut self, new: Settings) -> Result<()> {
        self.interrupt_run();
        self.last_run.forget_mesh();
        let old = self.replace_settings(new);
        self.begin_run().inspect_err(|_| {
            self.replace_settings(old);
            self.try_run();
        })
    }

    fn replace_settings(&mut self, new: Settings) -> Settings {
        if !new.same_mesh(&self.settings) {
            self.tun = None;
        }
        mem::replace(&mut self.settings, new)
    }
}
