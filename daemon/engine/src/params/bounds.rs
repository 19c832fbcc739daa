//! What the parameters must satisfy together. The first two bounds are those of the published
//! proof of loop freedom for timed AODV.

use super::Params;

/// Names the first bound that is broken, with its settings and their values.
pub(super) fn check(params: &Params) -> Result<(), String> {
    let Params {
        active_route_timeout: active,
        allowed_hello_loss: loss,
        delete_period: delete,
        hello_interval: hello,
        my_route_timeout: mine,
        net_traversal_time: net,
        node_traversal_time: node,
        ..
    } = *params;
    for (key, lifetime) in [("active_route_timeout", active), ("my_route_timeout", mine)] {
        if lifetime > params.max_lifetime() {
            return Err(format!(
                "{key} ({lifetime}) must be less than delete_period ({delete}) - \
                 node_traversal_time ({node}) - net_traversal_time ({net}), or routes can loop"
            ));
        }
    }
    if 3 * net >= delete + node {
        return Err(format!(
            "3 * net_traversal_time ({net}) must be less than delete_period ({delete}) + \
             node_traversal_time ({node}), or routes can loop"
        ));
    }
    if params.hellos && loss * hello >= active {
        return Err(format!(
            "allowed_hello_loss ({loss}) * hello_interval ({hello}) must be less than \
             active_route_timeout ({active}), by RFC 3561 section 10"
        ));
    }
    if params.repair_on_break && !params.local_repair {
        return Err("repair_on_break needs local_repair".to_owned());
    }
    Ok(())
}
