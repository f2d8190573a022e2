//! The water: a strip of columns at the heights that the viewer gives, with a face at each side wall.

use bevy::asset::{load_internal_asset, uuid_handle};
use bevy::camera::visibility::NoFrustumCulling;
use bevy::mesh::Indices;
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;
use wavetank_view_model::Scene;

use crate::app::{AppState, Phase, SceneEntity};
use crate::shapes::{empty_mesh, point};

const SHADER: Handle<Shader> = uuid_handle!("6f0c2d0e-5b57-4f0b-9a54-1d3c7e8a42b6");

/// A column's corners: the near face's bottom and top, the surface's two edges, and the far face's top and bottom.
const CORNERS: u32 = 6;

#[derive(Component)]
pub struct Water;

#[derive(Asset, TypePath, AsBindGroup, Clone)]
struct WaterMaterial {
    /// The basin's width and depth, and a crest's height.
    #[uniform(0)]
    sizes: Vec4,
}

impl Material for WaterMaterial {
    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    /// Drawn before the ghosts, wherever they are.
    fn depth_bias(&self) -> f32 {
        -1e6
    }

    fn enable_shadows() -> bool {
        false
    }
}

pub fn plugin(app: &mut App) {
    load_internal_asset!(app, SHADER, "water.wgsl", Shader::from_wgsl);
    app.add_plugins(MaterialPlugin::<WaterMaterial>::default());
    app.add_systems(Update, (build.in_set(Phase::Build), follow.in_set(Phase::Move)));
}

fn build(
    mut commands: Commands,
    state: Res<AppState>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<WaterMaterial>>,
) {
    let Some(scene) = state.scene() else { return };
    let edges = (0..scene.water.heights.len() as u32 - 1)
        .flat_map(|column| [0, 2, 4].map(|edge| column * CORNERS + edge));
    let indices =
        edges.flat_map(|first| [0, CORNERS, CORNERS + 1, 0, CORNERS + 1, 1].map(|corner| first + corner));
    let mut mesh = empty_mesh().with_inserted_indices(Indices::U32(indices.collect()));
    shape(&mut mesh, scene);
    let basin = scene.basin;
    let sizes = Vec4::new(basin.width as f32, basin.depth as f32, 0.45 * basin.freeboard as f32, 0.0);
    let material = MeshMaterial3d(materials.add(WaterMaterial { sizes }));
    commands.spawn((SceneEntity, Water, Mesh3d(meshes.add(mesh)), material, NoFrustumCulling));
}

fn follow(state: Res<AppState>, water: Single<&Mesh3d, With<Water>>, mut meshes: ResMut<Assets<Mesh>>) {
    if let Some((scene, mut mesh)) = state.scene().zip(meshes.get_mut(&water.0)) {
        shape(&mut mesh, scene);
    }
}

fn shape(mesh: &mut Mesh, scene: &Scene) {
    let (water, basin) = (&scene.water, scene.basin);
    let (side, face) = (0.5 * basin.width, basin.wavemaker + scene.piston());
    let (mut corners, mut normals, mut depths) = (Vec::new(), Vec::new(), Vec::new());
    for column in 0..water.heights.len() {
        let x = water.x(column).clamp(face, basin.end);
        let (height, reach) = (water.height_at(x), water.x(2) - water.x(0));
        let slope = (water.height_at(x + reach) - water.height_at(x - reach)) / (2.0 * reach);
        let (bed, up) = (basin.bed(x).min(height), point(-slope, 0.0, 1.0).normalize());
        let (near, far) = (point(0.0, -1.0, 0.0), point(0.0, 1.0, 0.0));
        for (y, z, normal) in [
            (-side, bed, near),
            (-side, height, near),
            (-side, height, up),
            (side, height, up),
            (side, height, far),
            (side, bed, far),
        ] {
            corners.push(point(x, y, z));
            normals.push(normal);
            depths.push([(height - z) as f32, (height - bed) as f32]);
        }
    }
    mesh.insert_attribute(Mesh::ATTRIBUTE_POSITION, corners);
    mesh.insert_attribute(Mesh::ATTRIBUTE_NORMAL, normals);
    mesh.insert_attribute(Mesh::ATTRIBUTE_UV_0, depths);
}
