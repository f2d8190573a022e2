//! The picture follows the simulation, and watching changes nothing.

use std::time::{Duration, Instant};

use nalgebra::Point2;
use wavetank_scenarios::run::{Case, Watch, score};
use wavetank_scenarios::scenario::Scenario;
use wavetank_study::campaign::Plan;
use wavetank_view_model::rigging::Finish;
use wavetank_view_model::{Linking, Request, Show, Stage, Verdict, charts, edits};

fn strings(items: &[&str]) -> Vec<String> {
    items.iter().map(|item| (*item).to_owned()).collect()
}

fn open(name: &str, assignments: &[&str], ghosts: usize) -> Stage {
    let mut stage = Stage::new(Linking::default());
    stage.playback.is_playing = false;
    stage
        .open(&Request { assignments: strings(assignments), ghosts: Some(ghosts), ..Request::named(name) })
        .unwrap();
    stage
}

fn at(stage: &mut Stage, time: f64) -> &Show {
    let deadline = Instant::now() + Duration::from_secs(120);
    stage.seek(time);
    loop {
        stage.advance(0.0);
        assert!(stage.error.is_none() && Instant::now() < deadline, "{:?}", stage.error);
        if stage.has_arrived() {
            return stage.show.as_ref().unwrap();
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

fn signal(show: &Show, name: &str) -> f64 {
    show.star().track.value(name, show.time).unwrap()
}

/// The largest change of a signal from one row to the next.
fn largest_step(show: &Show, name: &str, from: f64, to: f64) -> f64 {
    let rows: Vec<_> = show.star().track.between(name, from, to).collect();
    rows.windows(2).map(|pair| (pair[1][1] - pair[0][1]).abs()).fold(0.0, f64::max)
}

#[test]
fn the_water_at_a_gauge_is_that_gauges_signal_with_reflection_and_through_a_change_of_sea() {
    let mut stage = open("wavestar", &["gauges.near=-1.25", "gauges.behind=0.83", "rig=lab"], 0);
    at(&mut stage, 9.0);
    stage.choose_sea("regular").unwrap();
    let mut highest: f64 = 0.0;
    for time in (0..40).map(|index| 0.37 * f64::from(index)) {
        let show = at(&mut stage, time);
        for (name, x) in [("elevation", 0.0), ("near.elevation", -1.25), ("behind.elevation", 0.83)] {
            let error = show.water.height_at(x) - signal(show, name);
            assert!(error.abs() < 5e-5, "{name} at {time} s is {error} m off");
            highest = highest.max(signal(show, name));
        }
    }
    assert!(highest > 0.02 && stage.generation == 1);
}

#[test]
fn the_wavestars_float_swings_about_its_pivot_and_its_motor_extends_by_the_stroke() {
    let mut stage = open("wavestar", &["rig.pto.arm.linkage=true"], 0);
    let (pivot, base, rod) =
        (Point2::new(-0.438, 0.302), Point2::new(-0.438, 0.714), Point2::new(-0.253837, 0.38));
    for time in [6.0, 6.3, 6.7] {
        let show = at(&mut stage, time);
        let pose = |finish| {
            show.star().poses[show.rigging.pieces.iter().position(|own| own.finish == finish).unwrap()]
        };
        let (sin, cos) = signal(show, "arm.position").sin_cos();
        let expected = pivot + nalgebra::Vector2::new(0.438 * cos + 0.302 * sin, 0.438 * sin - 0.302 * cos);
        assert!(sin.abs() > 1e-3 && (pose(Finish::Hull) * Point2::origin() - expected).norm() < 1e-12);
        let length = (pose(Finish::Rod) * rod - pose(Finish::Motor) * base).norm();
        assert!(((rod - base).norm() - length - signal(show, "arm.stroke")).abs() < 1e-9);
        assert!((pose(Finish::Rod).rotation.angle() - pose(Finish::Motor).rotation.angle()).abs() < 1e-12);
    }
}

#[test]
fn the_barges_pontoons_stay_joined_and_bend_by_their_hinges() {
    let mut stage = open("hinge-barge", &[], 0);
    let show = at(&mut stage, 8.0);
    let pose = |coordinate| show.star().poses[show.rigging.piece_of(coordinate).unwrap()];
    for (coordinate, name, x) in [(3, "fore.position", -0.18), (4, "aft.position", 0.18)] {
        assert!((pose(coordinate) * Point2::new(x, 0.0) - pose(2) * Point2::new(x, 0.0)).norm() < 1e-12);
        let bend = (pose(coordinate).rotation.angle() - pose(2).rotation.angle()) * f64::signum(x);
        assert!(bend.abs() > 1e-3 && (bend - signal(show, name)).abs() < 1e-12);
    }
    assert!(((pose(2) * Point2::origin()).y - signal(show, "heave.position")).abs() < 1e-12);
}

#[test]
fn a_watched_run_has_the_metrics_of_an_unwatched_one_whatever_is_done_with_the_controls() {
    for (name, sets) in [("wavestar-lab", ["duration=12"]), ("demonstration", ["duration=12"])] {
        let mut stage = open(name, &sets, 3);
        at(&mut stage, 4.0);
        stage.step(true);
        stage.set_ghosts(5);
        at(&mut stage, 2.0);
        at(&mut stage, 99.0);
        let scenario = Scenario::load(name, &strings(&sets)).unwrap();
        let unwatched = score(&Case::nominal(&scenario).unwrap(), &Watch::default());
        let summary = stage.summary.unwrap();
        for metric in unwatched.metrics {
            assert_eq!(summary["metrics"][&metric.name].as_f64(), Some(metric.value), "{}", metric.name);
        }
    }
}

#[test]
fn a_ghost_is_its_case_of_the_campaign_and_turns_red_when_that_fails() {
    let sets = [
        "duration=20",
        "family={ kind = 'parametric', spread = { stiffness = 0.3 } }",
        "campaign.plants=8",
        "controller.stiffness=-80",
        "require.arm.peak_position.max=1.4",
    ];
    let mut stage = open("wavestar", &sets, 8);
    assert!(at(&mut stage, 0.5).actors.iter().all(|actor| !actor.is_in_trouble));
    let (show, plan) = (at(&mut stage, 99.0), Plan::load("wavestar", &strings(&sets), false).unwrap());
    let mut failures = 0;
    for (number, ghost) in (0..).zip(&show.actors[1..]) {
        let alone = score(&plan.case(number).unwrap().0, &Watch::default());
        assert_eq!(
            ghost.standing.metric("mean_power"),
            alone.metric("mean_power").filter(|own| own.is_finite())
        );
        assert!(ghost.is_in_trouble || !alone.has_diverged());
        assert!(!ghost.is_in_trouble || !alone.passed());
        failures += u32::from(ghost.is_in_trouble);
    }
    assert!((1..8).contains(&failures), "{failures}");
    let position = &charts::charts(show, 0)[1];
    let [_, low, high] = *position.envelope.last().unwrap();
    assert!(low < high && (low..=high).contains(&signal(show, "arm.position")));
}

#[test]
fn new_gains_and_a_new_sea_come_in_without_a_jump_and_are_saved() {
    let mut stage = open("regular-wave", &["controller.kind=damper", "controller.damping=20"], 0);
    at(&mut stage, 10.2);
    let height = edits::knobs(stage.production().unwrap(), "sea")[0].clone();
    stage.turn(&height.key, 1.5 * height.value).unwrap();
    stage.turn("controller.damping", 40.0).unwrap();
    let show = at(&mut stage, 20.0);
    for name in ["elevation", "heave.position", "heave.pto"] {
        let steady = largest_step(show, name, 7.0, 10.0).max(largest_step(show, name, 17.0, 20.0));
        assert!(largest_step(show, name, 10.0, 17.0) < 1.1 * steady, "{name}");
    }
    assert_eq!(signal(show, "heave.pto"), -40.0 * signal(show, "heave.velocity"));
    assert!(largest_step(show, "elevation", 17.0, 20.0) > 1.49 * largest_step(show, "elevation", 7.0, 10.0));

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved.toml");
    stage.save(&path, false).unwrap();
    assert!(stage.save(&path, false).unwrap_err().to_string().contains("already exists"));
    let saved = Scenario::load(path.to_str().unwrap(), &[]).unwrap();
    assert_eq!(saved.resolved, stage.production().unwrap().scenario.resolved);
}

#[test]
fn every_choice_in_the_panels_can_be_made_while_it_runs() {
    for name in ["wavestar", "hinge-barge"] {
        let mut stage = open(name, &["duration=30"], 1);
        let coordinate = stage.production().unwrap().scenario.device().pto_names()[0].to_owned();
        let mut time = 0.0;
        let mut go_on = |stage: &mut Stage| {
            time += 0.2;
            at(stage, time);
        };
        go_on(&mut stage);
        for kind in edits::SEAS.iter().rev() {
            stage.choose_sea(kind).unwrap();
            go_on(&mut stage);
        }
        for kind in ["none", "pi", "lite-con", "moment", "damper"] {
            stage.choose_controller(kind).unwrap();
            go_on(&mut stage);
        }
        for kind in edits::FAULTS {
            stage.inject(kind, &coordinate, 0.1).unwrap();
            go_on(&mut stage);
        }
        assert!(stage.generation == 1 && stage.is_running());
    }
}

#[test]
fn an_injected_jam_holds_the_body_for_its_time() {
    let mut stage = open("point-absorber", &[], 0);
    at(&mut stage, 8.0);
    stage.inject("pto-jammed", "heave", 2.0).unwrap();
    let show = at(&mut stage, 13.0);
    assert!(largest_step(show, "heave.position", 8.2, 10.0) < 1e-7);
    assert!(largest_step(show, "heave.position", 11.0, 13.0) > 1e-4);
}

#[test]
fn an_end_stop_hit_and_a_broken_requirement_show_when_they_happen() {
    let sets = ["rig.end_stops.heave.travel=0.01", "score.from=0", "require.heave.peak_position.max=0.01"];
    let mut stage = open("point-absorber", &sets, 0);
    assert_eq!(at(&mut stage, 0.5).star().standing.requirements[1].1, Verdict::Met);
    let show = at(&mut stage, 10.0);
    assert_eq!(show.star().standing.requirements[1].1, Verdict::Broken);
    let [first, _] =
        show.star().track.between("heave.position", 0.0, 10.0).find(|row| row[1].abs() > 0.01).unwrap();
    assert!(at(&mut stage, first - 0.01).hits().is_empty());
    assert_eq!(at(&mut stage, first).hits(), [(0, 1.0)]);
}

#[test]
fn a_bad_change_is_refused_and_the_run_goes_on() {
    let mut stage = open("wavestar", &[], 0);
    at(&mut stage, 1.0);
    assert!(stage.turn("sea.tp", -1.0).unwrap_err().to_string().contains("sea.tp"));
    assert!(stage.open(&Request::named("wavestr")).unwrap_err().to_string().contains("did you mean"));
    assert!(at(&mut stage, 2.0).time == 2.0 && stage.generation == 1);
}

#[test]
fn the_simulation_goes_on_while_no_frame_is_drawn() {
    let mut stage = open("wavestar", &["duration=10.5"], 0);
    at(&mut stage, 0.0);
    (stage.playback.is_playing, stage.playback.speed) = (true, 1000.0);
    stage.advance(0.0);
    // Each look takes in the news, and lets no time pass in the picture.
    let deadline = Instant::now() + Duration::from_secs(120);
    while stage.summary.is_none() {
        assert!(Instant::now() < deadline);
        std::thread::sleep(Duration::from_millis(50));
        stage.advance(0.0);
    }
    assert_eq!(stage.show.unwrap().span(), (0.0, 10.5));
}

#[test]
fn a_campaigns_case_runs_to_its_end_at_once_and_scores_as_it_does_there() {
    let sets = strings(&["duration=12", "campaign.plants=3", "campaign.realisations=2"]);
    let mut stage = Stage::new(Linking::default());
    stage
        .open(&Request { assignments: sets.clone(), case: Some(4), ..Request::named("point-absorber") })
        .unwrap();
    at(&mut stage, 12.5);
    let alone =
        score(&Plan::load("point-absorber", &sets, false).unwrap().case(4).unwrap().0, &Watch::default());
    assert_eq!(stage.summary.take().unwrap()["metrics"]["mean_power"].as_f64(), alone.metric("mean_power"));
    assert_eq!(at(&mut stage, 3.0).time, 3.0);
}

#[test]
fn a_users_device_shows_its_stl_in_its_colour_and_a_hull_must_be_closed() {
    let folder = tempfile::tempdir().unwrap();
    let corners = ["0 0 -100", "0 200 100", "200 0 100", "-200 -200 100"];
    let facet = |face: &[usize; 3]| {
        let vertices: String = face.iter().map(|&corner| format!("vertex {}\n", corners[corner])).collect();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    let device = "name = 'own'\nmass = 5\nstiffness = 100\n\
        coordinate = [{ name = 'up', motion = 'translation', bound = 1 }]\n\
        [[body]]\nname = 'own'\ncolour = '#102030'\njoints = [{ coordinate = 'up', slide = [0, 1] }]\n\
        hull = [{ kind = 'stl', file = 'hull.stl', scale = 0.001 }]";
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("device.toml", device);
    write("run.toml", "device = 'device.toml'\nduration = 1\ninitial.up = 0.05");
    let open_with = |faces: &[[usize; 3]]| {
        write(
            "hull.stl",
            &format!("solid own\n{}endsolid own\n", faces.iter().map(facet).collect::<String>()),
        );
        let mut stage = Stage::new(Linking::default());
        stage.open(&Request::named(folder.path().join("run.toml").to_str().unwrap())).map(|()| stage)
    };
    let faces = [[0, 1, 2], [0, 2, 3], [0, 3, 1], [1, 3, 2]];
    let mut stage = open_with(&faces).unwrap();
    let show = at(&mut stage, 0.0);
    let piece = &show.rigging.pieces[0];
    assert_eq!((piece.triangles.len(), piece.colour, piece.bounds.size().z), (4, Some([16, 32, 48]), 0.2));
    assert_eq!(show.star().poses[0].translation.y, 0.05);
    assert!(open_with(&faces[..3]).err().unwrap().to_string().contains("must be closed"));
}

#[test]
fn a_finished_run_and_a_campaigns_case_open_from_their_folders() {
    let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/formats/1");
    let mut stage = open(&format!("{samples}/run"), &[], 0);
    let trace = std::fs::read_to_string(format!("{samples}/run/trace.csv")).unwrap();
    let row: Vec<f64> = trace.lines().nth(8).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    let show = at(&mut stage, row[0]);
    assert!(
        row[2] != 0.0
            && show.star().positions == [row[2]]
            && (show.water.height_at(0.0) - row[1]).abs() < 1e-6
    );
    assert_eq!(show.verdict.as_deref(), Some("PASSED: completed"));

    let campaign = Request::named(&format!("{samples}/campaign"));
    assert!(stage.open(&campaign).unwrap_err().to_string().contains("--case"));
    stage.open(&Request { case: Some(2), ..campaign }).unwrap();
    let power = at(&mut stage, 99.0).star().standing.metric("mean_power").unwrap();
    let cases = std::fs::read_to_string(format!("{samples}/campaign/cases.csv")).unwrap();
    let mut cells = cases.lines().next().unwrap().split(',').zip(cases.lines().nth(3).unwrap().split(','));
    let stored: f64 = cells.find(|cell| cell.0 == "mean_power").unwrap().1.parse().unwrap();
    assert!((power / stored - 1.0).abs() < 1e-9);
}
