//! The device and its ghosts: one entity for each piece of each.

use bevy::light::{NotShadowCaster, NotShadowReceiver};
use bevy::prelude::*;
use wavetank_stage::Show;
use wavetank_stage::rigging::{Finish, Piece};

use crate::shapes::{paint, solid, transform};
use crate::theatre::{Act, Look, Scenery, Theatre};

const YELLOW: Color = Color::srgb(1.0, 0.7, 0.03);
const RED: Color = Color::srgb(1.0, 0.13, 0.1);

/// Which piece an entity is, and of which actor. The solid device, which has none, is the followed one.
#[derive(Component)]
pub struct Part {
    pub piece: usize,
    pub ghost: Option<usize>,
}

/// What the present show's ghosts are made from.
#[derive(Resource, Default)]
struct Wardrobe {
    meshes: Vec<Handle<Mesh>>,
    /// For a hull and for its fittings: sound, in trouble, and the scored plant while another is followed.
    veils: [[Handle<StandardMaterial>; 2]; 3],
    /// How many actors have their entities.
    dressed: usize,
}

pub fn plugin(app: &mut App) {
    app.init_resource::<Wardrobe>();
    app.add_systems(
        Update,
        (build.in_set(Act::Build), (dress, pose, tint_ghosts, tint_hulls).chain().in_set(Act::Move)),
    );
}

/// Where an actor stands across the basin.
pub fn lane(show: &Show, look: &Look, actor: usize) -> f64 {
    0.5 * show.basin.width * f64::from(look.spread) * show.lane(actor)
}

fn material(piece: &Piece) -> StandardMaterial {
    let (usual, roughness) = match piece.finish {
        Finish::Hull => (YELLOW, 0.35),
        Finish::Fitting => (Color::srgb(0.82, 0.84, 0.87), 0.4),
        Finish::Frame => (Color::srgb(0.36, 0.41, 0.48), 0.6),
        Finish::Motor => (Color::srgb(0.1, 0.3, 0.68), 0.35),
        Finish::Rod => (Color::srgb(0.95, 0.95, 0.97), 0.2),
    };
    paint(piece.colour.map_or(usual, |[red, green, blue]| Color::srgb_u8(red, green, blue)), roughness)
}

fn build(
    mut commands: Commands,
    theatre: Res<Theatre>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
    mut wardrobe: ResMut<Wardrobe>,
) {
    let Some(show) = theatre.show() else { return };
    let veils = [(Color::srgb(0.85, 0.95, 1.0), 0.17), (RED, 0.5), (YELLOW, 0.5)].map(|(colour, alpha)| {
        [alpha, 0.55 * alpha].map(|alpha| {
            let glow = 0.12 * colour.to_linear();
            let veil = paint(colour.with_alpha(alpha), 0.5);
            materials.add(StandardMaterial { alpha_mode: AlphaMode::Blend, emissive: glow, ..veil })
        })
    });
    let pieces = &show.rigging.pieces;
    let meshes = pieces.iter().map(|piece| meshes.add(solid(&piece.triangles))).collect();
    *wardrobe = Wardrobe { meshes, veils, dressed: 0 };
    for (index, (piece, mesh)) in pieces.iter().zip(&wardrobe.meshes).enumerate() {
        let look = (Mesh3d(mesh.clone()), MeshMaterial3d(materials.add(material(piece))));
        commands.spawn((Scenery, Part { piece: index, ghost: None }, look));
    }
}

/// Gives entities to actors that have entered. Those of one that has left are only hidden.
fn dress(mut commands: Commands, theatre: Res<Theatre>, mut wardrobe: ResMut<Wardrobe>) {
    let Some(show) = theatre.show() else { return };
    for actor in wardrobe.dressed..show.actors.len() {
        for (piece, _) in show.rigging.pieces.iter().enumerate().filter(|(_, piece)| piece.moves()) {
            let look = (Mesh3d(wardrobe.meshes[piece].clone()), MeshMaterial3d(wardrobe.veils[0][0].clone()));
            commands.spawn((
                Scenery,
                Part { piece, ghost: Some(actor) },
                look,
                NotShadowCaster,
                NotShadowReceiver,
            ));
        }
    }
    wardrobe.dressed = wardrobe.dressed.max(show.actors.len());
}

fn pose(theatre: Res<Theatre>, look: Res<Look>, mut parts: Query<(&Part, &mut Transform, &mut Visibility)>) {
    let Some(show) = theatre.show() else { return };
    for (part, mut place, mut visibility) in &mut parts {
        let actor = part.ghost.unwrap_or(show.followed);
        let pose = show.actors.get(actor).and_then(|actor| actor.poses.get(part.piece));
        let pose = pose.filter(|_| part.ghost != Some(show.followed));
        visibility.set_if_neq(if pose.is_some() { Visibility::Inherited } else { Visibility::Hidden });
        if let Some(&pose) = pose {
            *place = transform(pose, lane(show, &look, actor));
        }
    }
}

fn tint_ghosts(
    theatre: Res<Theatre>,
    wardrobe: Res<Wardrobe>,
    mut parts: Query<(&Part, &mut MeshMaterial3d<StandardMaterial>)>,
) {
    let Some(show) = theatre.show() else { return };
    for (part, mut material) in &mut parts {
        let Some(actor) = part.ghost.and_then(|actor| show.actors.get(actor)) else { continue };
        let state = if actor.is_in_trouble { 1 } else { 2 * usize::from(part.ghost == Some(0)) };
        let veil =
            &wardrobe.veils[state][usize::from(show.rigging.pieces[part.piece].finish != Finish::Hull)];
        if material.0 != *veil {
            material.0 = veil.clone();
        }
    }
}

/// The solid device's hull flashes as it hits an end stop, and is red while it is in trouble among ghosts.
fn tint_hulls(
    theatre: Res<Theatre>,
    parts: Query<(&Part, &MeshMaterial3d<StandardMaterial>)>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let Some(show) = theatre.show() else { return };
    let hits = show.hits();
    for (part, handle) in parts.iter().filter(|(part, _)| part.ghost.is_none()) {
        let piece = &show.rigging.pieces[part.piece];
        let is_red = piece.finish == Finish::Hull && show.actors.len() > 1 && show.star().is_in_trouble;
        let flash = hits.iter().find(|hit| hit.0 == part.piece).map_or(0.0, |hit| hit.1 as f32);
        let colour = material(piece).base_color.mix(&RED, if is_red { 1.0 } else { flash });
        let glow = 0.8 * flash * RED.to_linear();
        let is_stale =
            materials.get(handle).is_some_and(|own| (own.base_color, own.emissive) != (colour, glow));
        if is_stale && let Some(mut own) = materials.get_mut(handle) {
            (own.base_color, own.emissive) = (colour, glow);
        }
    }
}
