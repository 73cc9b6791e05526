name: ionscape
display_name: ionscape
visibility: public
categories: [Annotation, Segmentation, Visualization, IO]
contributions:
  commands:
    - id: ionscape.dock
      title: Open ionscape
      python_name: ionscape.gui._docks:MainDock
    - id: ionscape.data
      title: Open the Data page
      python_name: ionscape.gui._docks:DataDock
    - id: ionscape.ions
      title: Open the Ions page
      python_name: ionscape.gui._docks:IonsDock
    - id: ionscape.explore
      title: Open the Explore page
      python_name: ionscape.gui._docks:ExploreDock
    - id: ionscape.segment
      title: Open the Segment page
      python_name: ionscape.gui._docks:SegmentDock
    - id: ionscape.rates
      title: Open the Rates page
      python_name: ionscape.gui._docks:RatesDock
    - id: ionscape.cohort
      title: Open the Cohort page
      python_name: ionscape.gui._docks:CohortDock
    - id: ionscape.regions
      title: Open the Regions page
      python_name: ionscape.gui._docks:RegionsDock
    - id: ionscape.get_reader
      title: Read mass spectrometry imaging data
      python_name: ionscape.gui._hooks:get_reader
    - id: ionscape.write_project
      title: Save the project
      python_name: ionscape.gui._hooks:write_project
    - id: ionscape.write_regions
      title: Save the regions
      python_name: ionscape.gui._hooks:write_regions
    - id: ionscape.write_probabilities
      title: Save the probability maps
      python_name: ionscape.gui._hooks:write_regions
    - id: ionscape.sample_section
      title: Generate a sample section
      python_name: ionscape.gui._hooks:sample_section
    - id: ionscape.sample_organ
      title: Generate a sample organ
      python_name: ionscape.gui._hooks:sample_organ
    - id: ionscape.sample_competition
      title: Generate competing molecules
      python_name: ionscape.gui._hooks:sample_competition
    - id: ionscape.sample_cohort
      title: Generate a sample cohort
      python_name: ionscape.gui._hooks:sample_cohort
  readers:
    - command: ionscape.get_reader
      accepts_directories: true
      filename_patterns:
        ["*.imzML", "*.imzml", "*.ibd", "*.npz", "*.csv", "*.tsv", "*.txt", "*.h5ad", "*.hdr",
         "*.img", "*.t2m", "*.mat", "*.zarr", "*.ionscape"]
  writers:
    - command: ionscape.write_project
      display_name: ionscape project
      layer_types: ["image*", "labels*", "points*"]
      filename_extensions: [".ionscape"]
    - command: ionscape.write_regions
      display_name: ionscape regions
      layer_types: ["labels"]
      filename_extensions: [".ome.tif", ".geojson", ".glb", ".ply", ".obj", ".stl"]
    - command: ionscape.write_probabilities
      display_name: ionscape probability maps
      layer_types: ["image"]
      filename_extensions: [".ome.tif"]
  sample_data:
    - command: ionscape.sample_section
      key: section
      display_name: Kidney section (2D, generated)
    - command: ionscape.sample_organ
      key: organ
      display_name: Kidney (3D, generated)
    - command: ionscape.sample_competition
      key: competition
      display_name: Competing molecules (2D, generated)
    - command: ionscape.sample_cohort
      key: patients
      display_name: Tumour cohort (2D, generated)
  widgets:
    - command: ionscape.dock
      display_name: ionscape
    - command: ionscape.data
      display_name: Data
    - command: ionscape.ions
      display_name: Ions
    - command: ionscape.explore
      display_name: Explore
    - command: ionscape.segment
      display_name: Segment
    - command: ionscape.rates
      display_name: Rates
    - command: ionscape.cohort
      display_name: Cohort
    - command: ionscape.regions
      display_name: Regions
