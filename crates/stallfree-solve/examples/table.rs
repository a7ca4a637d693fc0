//! Prints, as Markdown, the fewest rounds in which each model solves each task for three processes
//! and for four.

use std::time::Duration;

use stallfree_solve::{Error, Model, Search, Task, Verdict};

const TIME_LIMIT: Duration = Duration::from_secs(60);

fn tasks(n: usize) -> Result<Vec<Task>, Error> {
    let set_agreement = (1..n).map(|most| Task::set_agreement(n, most));
    // p processes that run k at a time need p + k − 1 names.
    let bounds = |k| Vec::from_iter((1..=n).map(|p| p + p.min(k) - 1));
    let renaming = (1..=n).map(|k| Task::renaming(&bounds(k)));
    let others = [
        Task::test_and_set(n),
        Task::weak_symmetry_breaking(n),
        Task::commit_adopt(n),
        Task::approximate(n, 4),
        Task::approximate(n, 8),
    ];
    set_agreement.chain(renaming).chain(others).collect()
}

/// The fewest rounds, `never`, `> M` if only up to M rounds were refuted, or `?`. The search takes up
/// to so many `snapshots`.
fn cell(task: &Task, model: Model, snapshots: usize) -> Result<String, Error> {
    let search = Search::new(task, model).with_time_limit(TIME_LIMIT);
    let most = snapshots / model.snapshots();
    for rounds in 1..=most {
        let outcome = search.rounds(rounds)?;
        match outcome.verdict {
            Verdict::Solvable(_) => return Ok(rounds.to_string()),
            Verdict::Unknown(_) => return Ok("?".into()),
            Verdict::NoMap(_) if outcome.all_rounds.is_some() => return Ok("never".into()),
            Verdict::NoMap(_) => {}
        }
    }
    Ok(format!("> {most}"))
}

fn main() -> Result<(), Error> {
    for (n, snapshots) in [(3, 4), (4, 2)] {
        let objects = (1..n).rev().map(|k| Model::Rk { k });
        let resilient = (0..n - 1).rev().map(|t| Model::TResilient { t });
        let models: Vec<_> = [Model::WaitFree]
            .into_iter()
            .chain([Model::TestAndSet { k: 1 }])
            .chain(objects)
            .chain(resilient)
            .collect();
        let names: Vec<_> = models.iter().map(Model::to_string).collect();
        println!("| n = {n} | {} |", names.join(" | "));
        println!("|---|{}", ":-:|".repeat(models.len()));
        for task in tasks(n)? {
            let cells = models.iter().map(|&model| cell(&task, model, snapshots));
            let cells = cells.collect::<Result<Vec<_>, _>>()?;
            println!("| `{}` | {} |", task.name(), cells.join(" | "));
        }
        println!();
    }
    Ok(())
}
