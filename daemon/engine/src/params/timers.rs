//! The two times by which neighbours with unlike settings can tell whether they are safe together.

use aodv_wire::Extension;

/// What a node's settings ask of its neighbours, and what they allow them.
///
/// ```
/// use aodv_engine::{Settings, Timers};
///
/// let mut settings = Settings::default();
/// settings.set("active_route_timeout", "30000")?;
/// let own = settings.resolve()?.timers();
/// // A neighbour whose hello states nothing has the defaults.
/// assert!(!own.fits(Timers::stated_in(&[])));
/// # Ok::<(), aodv_engine::ParamError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timers {
    /// The larger of `active_route_timeout` and `my_route_timeout`.
    pub longest_ms: u32,
    /// The longest that a neighbour's route through this node may live unused. After that, this
    /// node may have deleted its own entry.
    pub bearable_ms: u32,
}

impl Timers {
    /// Those of the default settings, which a node leaves unstated.
    const DEFAULT: Self = Self {
        longest_ms: 6000,
        bearable_ms: 12_159,
    };

    /// The timers of the node that sent a hello or a question with these extensions.
    pub fn stated_in(extensions: &[Extension]) -> Self {
        let stated = extensions.iter().find_map(Extension::as_timers);
        stated.map_or(Self::DEFAULT, |(longest_ms, bearable_ms)| Self {
            longest_ms,
            bearable_ms,
        })
    }

    /// Whether neither node keeps a route for longer than the other can bear.
    pub fn fits(self, other: Self) -> bool {
        self.longest_ms <= other.bearable_ms && other.longest_ms <= self.bearable_ms
    }

    pub(crate) fn extension(self) -> Option<Extension> {
        (self != Self::DEFAULT).then(|| Extension::timers(self.longest_ms, self.bearable_ms))
    }
}
