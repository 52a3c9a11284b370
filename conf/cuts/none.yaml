_target_: esblab.cuts.NoCuts
