//! Interfaces that cannot carry a mesh as they are set up, and radios that sleep.

use std::fs;
use std::path::{Path, PathBuf};

use nix::net::if_::if_indextoname;

use crate::kernel::devices::{self, Device};
use crate::kernel::netlink::Rtnl;
use crate::kernel::nl80211::{Mode, Nl80211};
use crate::problem::{Kind, Problem};

/// mac80211 reports power saving in ad hoc mode too, but neither does it nor lets it be turned off.
const SLEEPS_IN_AD_HOC: [&str; 1] = ["brcmfmac"];

/// For a daemon that waits, and so holds no devices.
pub(crate) fn check_named(names: &[String]) -> Vec<Problem> {
    let all = Rtnl::connect().and_then(|mut rtnl| devices::all(&mut rtnl));
    let all = all.unwrap_or_default();
    check(all.iter().filter(|d| names.contains(&d.name)), false)
}

/// A `silent` node's requests draw no answer.
pub(crate) fn check<'a>(devices: impl Iterator<Item = &'a Device>, silent: bool) -> Vec<Problem> {
    let (mut problems, mut nl80211) = (Vec::new(), None);
    for device in devices.filter(|device| device.exists()) {
        problems.extend(link(device, silent));
        if device.is_wireless() {
            problems.extend(rfkill(device));
            let nl80211 = nl80211.get_or_insert_with(Nl80211::connect).as_mut().ok();
            let mode = nl80211.and_then(|nl80211| nl80211.mode(device.index));
            let driver = fs::read_link(sys(device).join("device/driver")).unwrap_or_default();
            let driver = driver.file_name().unwrap_or_default().to_string_lossy();
            problems.extend(
                mode.into_iter()
                    .flat_map(|mode| radio(device, mode, &driver)),
            );
        }
    }
    problems
}

fn link(device: &Device, silent: bool) -> Option<Problem> {
    let name = &*device.name;
    let problem = |text| Problem::new(Kind::Interface, text);
    if let Some(master) = device.master.and_then(|index| if_indextoname(index).ok()) {
        let master = master.to_string_lossy();
        let text = format!("{name} is a port of {master}, which takes all that it receives");
        let cure = format!("name {master} as the mesh interface, or take {name} out of it");
        let command = format!("ip link set dev {name} nomaster");
        Some(problem(text).cure(cure).command(command, &[name]))
    } else if device.broadcast && !device.arp {
        let text = format!("ARP is off on {name}, so its frames reach no neighbour");
        let command = format!("ip link set dev {name} arp on");
        Some(problem(text).cure("turn it on").command(command, &[name]))
    } else if silent && !device.broadcast {
        let text = format!(
            "{name} cannot broadcast, so requests reach one peer at most, and none answers"
        );
        let cure = "run the mesh on a VXLAN or GRETAP device over it; or, with one WireGuard peer, \
                    add 255.255.255.255/32 and the mesh's prefixes to its AllowedIPs";
        Some(problem(text).cure(cure))
    } else {
        None
    }
}

fn rfkill(device: &Device) -> Option<Problem> {
    let entries = fs::read_dir(sys(device).join("phy80211")).ok()?.flatten();
    let mut switches = entries.filter(|e| e.file_name().to_string_lossy().starts_with("rfkill"));
    let switch = switches.next()?.path();
    let is_on = |kind| fs::read(switch.join(kind)).is_ok_and(|text| text.starts_with(b"1"));
    let problem = Problem::new(Kind::Interface, format!("rfkill blocks {}", device.name));
    if is_on("hard") {
        return Some(problem.cure("turn the radio's switch on"));
    }
    let cure = "set the Wi-Fi country if there is none, and unblock it";
    is_on("soft").then(|| {
        problem
            .cure(cure)
            .command("rfkill unblock wifi".into(), &[])
    })
}

fn radio(device: &Device, mode: Mode, driver: &str) -> Vec<Problem> {
    let name = &*device.name;
    let iw = |problem: Problem, words| problem.command(format!("iw dev {name} {words}"), &[name]);
    let unfit = |text| Problem::new(Kind::Interface, format!("{name} {text}"));
    let join = "join a network in ad hoc or mesh-point mode, as docs/guide/radio.md shows";
    let sleeping = || {
        let text = format!("{name} saves power, so it misses requests and its links seem to break");
        Problem::new(Kind::PowerSaving, text).cure("keep it awake")
    };
    let mut problems = Vec::new();
    match mode {
        Mode::Monitor => problems.push(unfit("is in monitor mode, which carries no IP").cure(join)),
        Mode::Managed { .. } if !device.up => {
            problems.push(unfit("is in managed mode, with no access point").cure(join));
        }
        Mode::Managed { power_save: true } => problems.push(iw(sleeping(), "set power_save off")),
        Mode::AdHoc { power_save: true } if SLEEPS_IN_AD_HOC.contains(&driver) => {
            problems.push(iw(sleeping(), "set power_save off"));
        }
        Mode::MeshPoint { forwards, sleeps } if device.up => {
            let hides = unfit("forwards by 802.11s itself, so far nodes pass for neighbours");
            let off = iw(hides.cure("turn that off"), "set mesh_param mesh_fwding=0");
            problems.extend(forwards.then_some(off));
            problems
                .extend(sleeps.then(|| iw(sleeping(), "set mesh_param mesh_power_mode=active")));
        }
        Mode::AdHoc { .. } | Mode::Managed { .. } | Mode::MeshPoint { .. } | Mode::Other => {}
    }
    problems
}

fn sys(device: &Device) -> PathBuf {
    Path::new("/sys/class/net").join(&device.name)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn commands(mode: Mode, driver: &str) -> Vec<String> {
        let device = Device {
            name: "wlan0".into(),
            up: true,
            ..Device::default()
        };
        let problems = radio(&device, mode, driver).into_iter();
        problems.map(|p| p.command.unwrap_or_default()).collect()
    }

    #[test]
    fn power_saving_is_named_only_where_the_driver_does_it() {
        let (power_save, off) = (true, ["iw dev wlan0 set power_save off"]);
        assert_eq!(commands(Mode::AdHoc { power_save }, "brcmfmac"), off);
        assert_eq!(commands(Mode::Managed { power_save }, "ath9k"), off);
        assert!(commands(Mode::AdHoc { power_save }, "ath9k").is_empty());
        assert!(commands(Mode::AdHoc { power_save: false }, "brcmfmac").is_empty());
    }

    #[test]
    fn a_mesh_point_must_neither_forward_nor_sleep() {
        let count = |forwards, sleeps| commands(Mode::MeshPoint { forwards, sleeps }, "").len();
        assert_eq!(
            [count(false, false), count(true, false), count(true, true)],
            [0, 1, 2]
        );
    }
}
