//! The device: an entity for each of its pieces, posed as the simulation says.

use bevy::prelude::*;
use wavetank_view_model::Show;
use wavetank_view_model::rigging::{Finish, Piece};

use crate::shapes::{paint, solid, transform};
use crate::theatre::{Act, Look, Scenery, Theatre};

pub const YELLOW: Color = Color::srgb(1.0, 0.74, 0.0);
pub const RED: Color = Color::srgb(1.0, 0.13, 0.1);

/// Which piece an entity is, and of which actor. The solid device, which has none, is the followed one.
#[derive(Component)]
pub struct Part {
    pub piece: usize,
    pub ghost: Option<usize>,
}

/// The mesh of each piece of the present show.
#[derive(Resource, Default)]
pub struct PieceMeshes(pub Vec<Handle<Mesh>>);

pub fn plugin(app: &mut App) {
    app.init_resource::<PieceMeshes>();
    app.add_systems(Update, (build.in_set(Act::Build), (pose, tint_hulls).in_set(Act::Move)));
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
    mut piece_meshes: ResMut<PieceMeshes>,
) {
    let Some(show) = theatre.show() else { return };
    let pieces = &show.rigging.pieces;
    piece_meshes.0 = pieces.iter().map(|piece| meshes.add(solid(&piece.triangles))).collect();
    for (index, (piece, mesh)) in pieces.iter().zip(&piece_meshes.0).enumerate() {
        let look = (Mesh3d(mesh.clone()), MeshMaterial3d(materials.add(material(piece))));
        commands.spawn((Scenery, Part { piece: index, ghost: None }, look));
    }
}

pub fn pose(
    theatre: Res<Theatre>,
    look: Res<Look>,
    mut parts: Query<(&Part, &mut Transform, &mut Visibility)>,
) {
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
