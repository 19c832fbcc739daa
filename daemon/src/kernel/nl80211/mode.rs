//! How a wireless interface is set up, as `iw dev IFACE info` and `get` show it.

use super::{Generic, Nl80211, find, fixed, interface};

// From linux/nl80211.h.
const CMD_GET_INTERFACE: u8 = 5;
const CMD_GET_MESH_CONFIG: u8 = 28;
const CMD_GET_POWER_SAVE: u8 = 62;
const ATTR_IFTYPE: u16 = 5;
const ATTR_MESH_CONFIG: u16 = 35;
const ATTR_PS_STATE: u16 = 93;
const MESHCONF_FORWARDING: u16 = 19;
const MESHCONF_POWER_MODE: u16 = 26;
const MESH_POWER_ACTIVE: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    AdHoc { power_save: bool },
    Managed { power_save: bool },
    MeshPoint { forwards: bool, sleeps: bool },
    Monitor,
    Other,
}

impl Nl80211 {
    /// `None` for an interface that is not wireless.
    pub(crate) fn mode(&mut self, ifindex: u32) -> Option<Mode> {
        let mut get = |command| {
            let request = Generic::new(self.family, command, &[interface(ifindex)]);
            let answer = self.socket.request(request, 0).ok()?.pop()?;
            Some(answer.attributes)
        };
        let number = |attributes: &[u8], kind| fixed(attributes, kind).map(u32::from_ne_bytes);
        let saves = |answer: Option<Vec<u8>>| {
            answer.is_some_and(|answer| number(&answer, ATTR_PS_STATE) == Some(1))
        };
        Some(match number(&get(CMD_GET_INTERFACE)?, ATTR_IFTYPE)? {
            1 => Mode::AdHoc {
                power_save: saves(get(CMD_GET_POWER_SAVE)),
            },
            2 => Mode::Managed {
                power_save: saves(get(CMD_GET_POWER_SAVE)),
            },
            6 => Mode::Monitor,
            7 => {
                let answer = get(CMD_GET_MESH_CONFIG).unwrap_or_default();
                let config = find(&answer, ATTR_MESH_CONFIG).unwrap_or_default();
                let power = number(config, MESHCONF_POWER_MODE);
                Mode::MeshPoint {
                    forwards: fixed(config, MESHCONF_FORWARDING) == Some([1]),
                    sleeps: power.is_some_and(|mode| mode > MESH_POWER_ACTIVE),
                }
            }
            _ => Mode::Other,
        })
    }
}
