/** The names that CASINO 2.13 accepts in `input`. */
import { nearestWord } from "../../src/spelling.js";
import { words } from "../text/text-file.js";

/** Keywords ignore case and punctuation. */
export const plainKey = (keyword: string): string => keyword.toLowerCase().replace(/[._-]/g, "");

/** Switches that ask for quantities besides the energy. */
export const EXPECTATION_KEYWORDS = words(`cond_fraction cond_fraction_mom contact_den density dipole_moment
  finite_size_corr forces future_walking hartree_xc int_sf loc_tensor mom_den onep_density_mat pair_corr pair_corr_sph
  population spin_density struc_factor_sph structure_factor twop_density_mat twop_dm_mom`);

const OTHER_KEYWORDS = words(`alimit allow_nochi_atoms allow_slave_write alphalimit atom_basis_type backflow bf_sparse
  blip_calc_ke blip_mpc blip_nband_max blip_nrandpoints blip_periodicity blip_xmul block_time bsmooth cerefdmc
  checkpoint checkpoint_ncpu checkwfn complex_wf con_loc conv_binary_blips cusp_control cusp_correction cusp_info
  cusp_threshold custom_spair_dep custom_ssingle_dep custom_striplet_dep dbarrc dmc_ave_period dmc_decorr_period
  dmc_dteff_method dmc_equil_fixpop dmc_equil_nblock dmc_equil_nstep dmc_eref_method dmc_init_eref dmc_local_dump dmc_md
  dmc_method dmc_nconf_prelim dmc_norm_conserve dmc_ntwist dmc_poprenorm dmc_reequil_nblock dmc_reequil_nstep
  dmc_reweight_conf dmc_spacewarping dmc_stats_nblock dmc_stats_nstep dmc_target_weight dmc_trip_weight
  dmcmd_equil_nstep dmcmd_stats_nstep dtdmc dtvmc dtvmc_shift dtvmcs e_offset ebest_av_window edist_by_ion
  edist_by_iontype emin_min_energy emin_opt_variance emin_xi_value esupercell ewald_check ewald_control expot
  expval_cutoff expval_error_bars expval_kgrid fix_holes fixed_particles forces_info free_particles gautol
  growth_estimator iaccumulate ibran initial_config input_example interaction isotope_mass jasbuf jastrow_plot
  ke_forgive ke_verbose kwarn lcutofftol limdmc lwdmc lwdmc_fixpop magnetic_field makemovie manual_interaction
  max_cpu_time max_real_time max_rec_attempts molgscreening moviecells movieplot movieproc mpc_cutoff ned neighprint neu
  newrun nhd nhu nlcutofftol non_local_grid npcell nucleus_gf_mods on_top_pair opt_backflow opt_complex opt_cycles
  opt_det_coeff opt_dtvmc opt_fixnl opt_geminal opt_info opt_jastrow opt_maxeval opt_maxiter opt_method
  opt_noctf_cycles opt_orbitals opt_plan opt_strict orb_norm orbbuf parallel_keywords particles pcf_rfix pcfs_nbins
  pcfs_rcutoff periodic permit_den_symm plot_backflow plot_expval popstats postfit_keep_cfg postfit_vmc primitive_cell
  printgscreening psi_s qmc_density_mpc qmc_plot random_seed ranluxlevel ranprint redist_grp_size relativistic
  rng_restart_safe runtype scell_matrix shm_size_nproc small_transfer sp_blips sparse sparse_threshold splot stop_method
  stop_time target_error testrun timing_info tpdmc use_detla use_gjastrow use_gpcc use_jastrow use_orbmods use_tmove
  virtual_nconfig virtual_nnodes virtual_node vm_e_guess vm_filter vm_filter_thres vm_filter_width vm_forgiving
  vm_linjas_its vm_linjas_method vm_reweight vm_smooth_limits vm_use_e_guess vm_w_max vm_w_min vmc_ave_period
  vmc_decorr_period vmc_equil_nstep vmc_ionjump vmc_local_dump vmc_method vmc_nblock vmc_nconfig_write vmc_nstep
  vmc_ntwist vmc_optimum_e0 vmc_optimum_ew vmc_reequil_nstep vmc_sample_hf vmc_sampling wdmcmax wdmcmin
  write_binary_blips writeout_dmc_hist writeout_vmc_hist xc_corr_method xx_sep`);

export interface OldKeyword {
  readonly current: string;
  /** The current value is the old one times the values of these old keywords, and divided by that of `over`. */
  readonly times?: readonly string[];
  readonly over?: string;
  /** The old value counts for one MPI process, and the current one for all. */
  readonly perProcess?: boolean;
}

/** Section 7.3.2 of the manual. */
export const OLD_KEYWORDS: ReadonlyMap<string, OldKeyword> = new Map(
  Object.entries({
    corper: { current: "vmc_decorr_period" },
    corper_dmc: { current: "dmc_decorr_period" },
    nblock: { current: "vmc_nblock" },
    nblock_dmc_equil: { current: "dmc_equil_nblock" },
    nblock_dmc_stats: { current: "dmc_stats_nblock" },
    nblock_dmct_equil: { current: "dmc_reequil_nblock" },
    nconfig: { current: "dmc_target_weight", perProcess: true },
    nconfig_prelim: { current: "dmc_nconf_prelim", perProcess: true },
    ndmcave: { current: "dmc_ave_period", over: "corper_dmc" },
    nequil: { current: "vmc_equil_nstep" },
    nequil_ta: { current: "vmc_reequil_nstep" },
    nmove: { current: "vmc_nstep", times: ["nblock", "nvmcave"], perProcess: true },
    nmove_dmc_equil: { current: "dmc_equil_nstep", times: ["nblock_dmc_equil", "corper_dmc"] },
    nmove_dmc_stats: { current: "dmc_stats_nstep", times: ["nblock_dmc_stats", "corper_dmc"] },
    nmove_dmct_equil: { current: "dmc_reequil_nstep" },
    num_dmc_twists: { current: "dmc_ntwist" },
    nvmcave: { current: "vmc_ave_period" },
    nwrcon: { current: "vmc_nconfig_write", perProcess: true },
    trip_popn: { current: "dmc_trip_weight", perProcess: true },
    vmc_twist_av: { current: "vmc_ntwist" },
  }),
);

const KNOWN = new Map(
  [...OTHER_KEYWORDS, ...EXPECTATION_KEYWORDS, ...OLD_KEYWORDS.keys()].map((name) => [plainKey(name), name]),
);

/** The manual's spelling, or undefined for an unknown keyword. */
export const knownKeyword = (keyword: string): string | undefined => KNOWN.get(plainKey(keyword));

export const nearestKeyword = (keyword: string): string =>
  KNOWN.get(nearestWord(plainKey(keyword), [...KNOWN.keys()]).word) ?? "";
