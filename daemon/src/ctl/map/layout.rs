//! Places nodes so that their distances are close to their hop counts.
//!
//! It lowers the stress by stochastic gradient descent (Zheng, Pawar and Goodman, 2018).

use std::collections::VecDeque;

const ROUNDS: i32 = 40;

/// Two nodes, and how many hops their link counts as.
type Edge = ([usize; 2], u16);

/// A position for each of `count` nodes, from (0, 0) up, in units of one link.
pub(super) fn place(count: usize, edges: &[Edge]) -> Vec<[f32; 2]> {
    let mut pairs = distances(count, edges);
    // The same mesh gets the same picture.
    let mut rng = fastrand::Rng::with_seed(1);
    let mut at = Vec::from_iter((0..count).map(|_| [rng.f32(), rng.f32()]));
    let longest = pairs.iter().map(|&(.., hops)| hops).fold(1.0, f32::max);
    let (first, last) = (longest * longest, 0.05);
    for round in 0..ROUNDS {
        let step = first * (last / first).powf(round as f32 / (ROUNDS - 1) as f32);
        rng.shuffle(&mut pairs);
        for &(a, b, hops) in &pairs {
            let apart = [at[a][0] - at[b][0], at[a][1] - at[b][1]];
            let length = apart[0].hypot(apart[1]).max(1e-3);
            let share = (step / (hops * hops)).min(1.0) * (length - hops) / length / 2.0;
            for (axis, apart) in apart.into_iter().enumerate() {
                at[a][axis] -= share * apart;
                at[b][axis] += share * apart;
            }
        }
    }
    lay_flat(&mut at);
    move_to_corner(&mut at);
    at
}

/// The length of the shortest path between each two nodes. Those with none are taken to be just
/// beyond the farthest.
fn distances(count: usize, edges: &[Edge]) -> Vec<(usize, usize, f32)> {
    let mut neighbors = vec![Vec::new(); count];
    for &([a, b], length) in edges {
        neighbors[a].push((b, length));
        neighbors[b].push((a, length));
    }
    let mut pairs = Vec::new();
    for start in 0..count {
        let (mut known, mut queue) = (vec![None; count], VecDeque::from([(start, 0_u16)]));
        known[start] = Some(0);
        while let Some((node, far)) = queue.pop_front() {
            for &(next, length) in &neighbors[node] {
                if known[next].is_none_or(|known| far + length < known) {
                    known[next] = Some(far + length);
                    queue.push_back((next, far + length));
                }
            }
        }
        let beyond = known.iter().flatten().max().unwrap_or(&0) + 1;
        pairs.extend((0..start).map(|other| (start, other, known[other].unwrap_or(beyond).into())));
    }
    pairs
}

/// Pushes nodes apart until boxes of this `size` around them hardly overlap. The corner stays at (0, 0).
pub(super) fn separate(at: &mut [[f32; 2]], size: [f32; 2]) {
    for _ in 0..ROUNDS {
        for (a, b) in (0..at.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let apart = [0, 1].map(|axis| at[a][axis] - at[b][axis]);
            let overlap = [0, 1].map(|axis| size[axis] - apart[axis].abs());
            let axis = usize::from(overlap[1] < overlap[0]);
            let push = overlap[axis].max(0.0) / 2.0 * apart[axis].signum();
            at[a][axis] += push;
            at[b][axis] -= push;
        }
    }
    move_to_corner(at);
}

/// Turns the picture so that it is wider than high.
fn lay_flat(at: &mut [[f32; 2]]) {
    let mean = |axis: usize| at.iter().map(|p| p[axis]).sum::<f32>() / at.len() as f32;
    let middle = [mean(0), mean(1)];
    let spread = |a: usize, b: usize| -> f32 {
        let products = at.iter().map(|p| (p[a] - middle[a]) * (p[b] - middle[b]));
        products.sum()
    };
    let angle = (2.0 * spread(0, 1)).atan2(spread(0, 0) - spread(1, 1)) / 2.0;
    let (sin, cos) = angle.sin_cos();
    for p in at.iter_mut() {
        *p = [p[0] * cos + p[1] * sin, p[1] * cos - p[0] * sin];
    }
}

fn move_to_corner(at: &mut [[f32; 2]]) {
    for axis in 0..2 {
        let least = at.iter().map(|p| p[axis]).fold(f32::MAX, f32::min);
        at.iter_mut().for_each(|p| p[axis] -= least);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_is_laid_out_unfolded_and_wide() {
        let right = (0..200).filter(|n| n % 20 < 19).map(|n| [n, n + 1]);
        let edges = Vec::from_iter(right.chain((0..180).map(|n| [n, n + 20])));
        let at = place(200, &Vec::from_iter(edges.iter().map(|&ends| (ends, 1))));
        let apart = |a: usize, b: usize| (at[a][0] - at[b][0]).hypot(at[a][1] - at[b][1]);
        assert!(edges.iter().all(|&[a, b]| apart(a, b) < 2.0));
        assert!((0..200).all(|a| (0..a).all(|b| apart(a, b) > 0.5)));
        assert!((at[0][0] - at[19][0]).abs() > 15.0);
    }

    #[test]
    fn nodes_on_one_spot_are_separated() {
        let mut at = [[0.0; 2]; 5];
        separate(&mut at, [70.0, 40.0]);
        let clear =
            |a: [f32; 2], b: [f32; 2]| (a[0] - b[0]).abs() > 69.0 || (a[1] - b[1]).abs() > 39.0;
        assert!(
            (0..5).all(|a| (0..a).all(|b| clear(at[a], at[b]))),
            "{at:?}"
        );
    }

    #[test]
    fn lone_and_unconnected_nodes_get_places() {
        assert!(place(0, &[]).is_empty());
        assert_eq!(place(1, &[]), [[0.0; 2]]);
        assert!(
            place(3, &[([0, 1], 1)])
                .concat()
                .iter()
                .all(|x| x.is_finite())
        );
    }
}
