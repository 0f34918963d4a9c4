//! Exact transport for small problems, by successive shortest paths. It shares nothing with the product.

/// Masses below this count as none, so that rounding cannot prolong the search.
const NOTHING: f64 = 1e-15;

/// The least cost of moving `p` onto `q`, or `None` if the infinite costs leave no way.
pub fn exact_cost(costs: &[f64], p: &[f64], q: &[f64]) -> Option<f64> {
    let n = p.len();
    let m = q.len();
    let size =
        costs.iter().filter(|cost| cost.is_finite()).fold(0.0, |size, cost| cost.abs().max(size));
    let mut left = [p, q].concat();
    let mut plan = vec![0.0; n * m];
    while left[..n].iter().any(|&mass| mass > NOTHING) {
        // Rows come first among the nodes, and then columns.
        let mut distances: Vec<f64> = (0..n + m)
            .map(|node| if node < n && left[node] > NOTHING { 0.0 } else { f64::INFINITY })
            .collect();
        let mut parents = vec![None; n + m];
        for k in (0..n * m).cycle().take((n + m) * n * m) {
            let back = if plan[k] > NOTHING { -costs[k] } else { f64::INFINITY };
            for (from, to, cost) in [(k / m, n + k % m, costs[k]), (n + k % m, k / m, back)] {
                if distances[from] + cost < distances[to] - 1e-14 * size {
                    distances[to] = distances[from] + cost;
                    parents[to] = Some(from);
                }
            }
        }
        let open = (n..n + m).filter(|&node| left[node] > NOTHING && distances[node].is_finite());
        let Some(end) = open.min_by(|&a, &b| distances[a].total_cmp(&distances[b])) else { break };
        let walk: Vec<usize> =
            std::iter::successors(Some(end), |&node| parents[node]).take(n + m + 1).collect();
        let start = walk[walk.len() - 1];
        // Gains that were too small to take can add up to a cycle. Mass then goes round that.
        let cycle = walk[..walk.len() - 1].iter().rposition(|&node| node == start);
        let path = &walk[cycle.unwrap_or(0)..];
        let supply = if cycle.is_some() { f64::INFINITY } else { left[start].min(left[end]) };
        let entry = |pair: &[usize]| pair[0].min(pair[1]) * m + pair[0].max(pair[1]) - n;
        let backward = path.windows(2).filter(|pair| pair[0] < n);
        let mass = backward.map(|pair| plan[entry(pair)]).fold(supply, f64::min);
        path.windows(2)
            .for_each(|pair| plan[entry(pair)] += if pair[0] < n { -mass } else { mass });
        if cycle.is_none() {
            left[start] -= mass;
            left[end] -= mass;
        }
    }
    (left.iter().sum::<f64>() < 1e-12).then(|| cost_of(&plan, costs))
}

pub fn cost_of(plan: &[f64], costs: &[f64]) -> f64 {
    plan.iter().zip(costs).filter(|(mass, _)| **mass != 0.0).map(|(mass, cost)| mass * cost).sum()
}
