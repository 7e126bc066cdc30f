KPL/FK

TRACERS TS2 frames
==============================================================================

   The frames of TS2 (catalogue number 64873, 2025-154E). r and v are its
   geocentric position and velocity. Load the Earth frames too. Sensor origins
   are in the structures SPK.

   Sources: [1] TRACERS Coordinate System Definition, TRACERS-SE-DES-003 rev
   A; [2] R. Roglans, TRACERS frame summary v2.1. This is not the mission's
   flight kernel, and its IDs are our own; it uses the flight kernels' frame
   names.

   Example: pxform('TS2_MAG', 'TS2_TSCS', 0) takes (1, 0, 0) to (0.7071,
   0.7071, 0.0000), and needs no other kernel.

   All frames are right-handed. "Z along a, X toward b" puts Y along Z x b.
   Every vector is geometric, with no light time or aberration. A MATRIX is
   written with one line for each of the frame's X, Y and Z axes, in the
   components of the frame that it is relative to.

   Generator: tracers-frames 0.1.0
   Data:      definitions
   IGRF:      not used
   Coverage:  all times
   Input:     the shipped mission description

Summary
------------------------------------------------------------------------------

   Frame                      Relative to                Class            ID
   -----                      -----------                -----            --
   TS2_TSCS                   J2000                      CK       -164873000
   TS2_TSB                    J2000                      CK       -164873001
   TS2_TSS                    J2000                      dynamic  -164873002
   TS2_NEC                    J2000                      dynamic  -164873010
   TS2_FIELD                  J2000                      CK       -164873011
   TS2_FAC                    J2000                      dynamic  -164873012
   TS2_FVC                    J2000                      dynamic  -164873013
   TS2_TFS                    J2000                      dynamic  -164873014
   TS2_VNB                    J2000                      dynamic  -164873015
   TS2_GNC                    TS2_TSCS                   TK       -164873003
   TS2_ACE                    TS2_TSCS                   TK       -164873100
   TS2_ACI                    TS2_TSCS                   TK       -164873110
   TS2_EFI                    TS2_TSCS                   TK       -164873120
   TS2_MAG                    TS2_TSCS                   TK       -164873130
   TS2_MAGIC                  TS2_TSCS                   TK       -164873140
   TS2_MSC                    TS2_TSCS                   TK       -164873150
   TS2_THRUSTER_1             TS2_TSCS                   TK       -164873201
   TS2_THRUSTER_2             TS2_TSCS                   TK       -164873202
   TS2_THRUSTER_3             TS2_TSCS                   TK       -164873203
   TS2_THRUSTER_4             TS2_TSCS                   TK       -164873204

   J2000
   +- TS2_TSCS
   |  +- TS2_GNC
   |  +- TS2_ACE
   |  +- TS2_ACI
   |  +- TS2_EFI
   |  +- TS2_MAG
   |  +- TS2_MAGIC
   |  +- TS2_MSC
   |  +- TS2_THRUSTER_1
   |  +- TS2_THRUSTER_2
   |  +- TS2_THRUSTER_3
   |  +- TS2_THRUSTER_4
   +- TS2_TSB
   +- TS2_TSS
   +- TS2_NEC
   +- TS2_FIELD
   +- TS2_FAC
   +- TS2_FVC
   +- TS2_TFS
   +- TS2_VNB

Bodies
------------------------------------------------------------------------------

   The names and IDs of the frames' origins.

\begindata

   NAIF_BODY_NAME += (
      'TS2'
      'TS2_GNC'
      'TS2_ACE'
      'TS2_ACI'
      'TS2_EFI'
      'TS2_MAG'
      'TS2_MAGIC'
      'TS2_MSC'
      'TS2_THRUSTER_1'
      'TS2_THRUSTER_2'
      'TS2_THRUSTER_3'
      'TS2_THRUSTER_4'
   )
   NAIF_BODY_CODE += (
         -164873
      -164873003
      -164873100
      -164873110
      -164873120
      -164873130
      -164873140
      -164873150
      -164873201
      -164873202
      -164873203
      -164873204
   )

\begintext

TS2_TSCS
------------------------------------------------------------------------------

   Body: Z the nominal spin axis, X along boom EFI1, Y along EFI3.

   The origin is the centre of the launch adaptor ring in the separation
   plane, 26.67 mm from the Lightband datum. The orbit is taken as the path of
   this origin.

\begindata

   FRAME_TS2_TSCS            = -164873000
   FRAME_-164873000_NAME     = 'TS2_TSCS'
   FRAME_-164873000_CLASS    = 3
   FRAME_-164873000_CLASS_ID = -164873000
   FRAME_-164873000_CENTER   = 'TS2'
   CK_-164873000_SCLK        = -164873

\begintext

TS2_TSB
------------------------------------------------------------------------------

   Z along the measured angular velocity, X toward X_TSCS.

   Our choice: it equals TSCS where the attitude came without rates.

\begindata

   FRAME_TS2_TSB             = -164873001
   FRAME_-164873001_NAME     = 'TS2_TSB'
   FRAME_-164873001_CLASS    = 3
   FRAME_-164873001_CLASS_ID = -164873001
   FRAME_-164873001_CENTER   = 'TS2'
   CK_-164873001_SCLK        = -164873

\begintext

TS2_TSS
------------------------------------------------------------------------------

   Despun: Z along Z_TSB, X toward the Sun.

\begindata

   FRAME_TS2_TSS                   = -164873002
   FRAME_-164873002_NAME           = 'TS2_TSS'
   FRAME_-164873002_CLASS          = 5
   FRAME_-164873002_CLASS_ID       = -164873002
   FRAME_-164873002_CENTER         = 'TS2'
   FRAME_-164873002_RELATIVE       = 'J2000'
   FRAME_-164873002_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873002_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873002_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873002_PRI_AXIS       = 'Z'
   FRAME_-164873002_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873002_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164873002_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164873002_PRI_FRAME      = 'TS2_TSB'
   FRAME_-164873002_SEC_AXIS       = 'X'
   FRAME_-164873002_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873002_SEC_OBSERVER   = 'TS2'
   FRAME_-164873002_SEC_TARGET     = 'SUN'
   FRAME_-164873002_SEC_ABCORR     = 'NONE'

\begintext

TS2_NEC
------------------------------------------------------------------------------

   North, east, centre: Z along -r, X toward Z_GEO.

\begindata

   FRAME_TS2_NEC                   = -164873010
   FRAME_-164873010_NAME           = 'TS2_NEC'
   FRAME_-164873010_CLASS          = 5
   FRAME_-164873010_CLASS_ID       = -164873010
   FRAME_-164873010_CENTER         = 'TS2'
   FRAME_-164873010_RELATIVE       = 'J2000'
   FRAME_-164873010_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873010_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873010_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873010_PRI_AXIS       = '-Z'
   FRAME_-164873010_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873010_PRI_OBSERVER   = 'EARTH'
   FRAME_-164873010_PRI_TARGET     = 'TS2'
   FRAME_-164873010_PRI_ABCORR     = 'NONE'
   FRAME_-164873010_SEC_AXIS       = 'X'
   FRAME_-164873010_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873010_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164873010_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164873010_SEC_FRAME      = 'GEO'

\begintext

TS2_FIELD
------------------------------------------------------------------------------

   Z along the IGRF field at the satellite; the carrier of FAC, FVC and TFS.

   Only Z has meaning. FAC itself turns too fast near the dip poles to be
   tabulated, so this frame is rolled toward the orbit normal, which keeps it
   smooth.

\begindata

   FRAME_TS2_FIELD           = -164873011
   FRAME_-164873011_NAME     = 'TS2_FIELD'
   FRAME_-164873011_CLASS    = 3
   FRAME_-164873011_CLASS_ID = -164873011
   FRAME_-164873011_CENTER   = 'TS2'
   CK_-164873011_SCLK        = -164899

\begintext

TS2_FAC
------------------------------------------------------------------------------

   Z along the IGRF field, X toward r, so that Y is eastward.

\begindata

   FRAME_TS2_FAC                   = -164873012
   FRAME_-164873012_NAME           = 'TS2_FAC'
   FRAME_-164873012_CLASS          = 5
   FRAME_-164873012_CLASS_ID       = -164873012
   FRAME_-164873012_CENTER         = 'TS2'
   FRAME_-164873012_RELATIVE       = 'J2000'
   FRAME_-164873012_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873012_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873012_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873012_PRI_AXIS       = 'Z'
   FRAME_-164873012_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873012_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164873012_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164873012_PRI_FRAME      = 'TS2_FIELD'
   FRAME_-164873012_SEC_AXIS       = 'X'
   FRAME_-164873012_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873012_SEC_OBSERVER   = 'EARTH'
   FRAME_-164873012_SEC_TARGET     = 'TS2'
   FRAME_-164873012_SEC_ABCORR     = 'NONE'

\begintext

TS2_FVC
------------------------------------------------------------------------------

   Z along the IGRF field, X toward the velocity as seen in GEO.

   The velocity's frame is from the summary [2]; the definition [1] is silent.

\begindata

   FRAME_TS2_FVC                   = -164873013
   FRAME_-164873013_NAME           = 'TS2_FVC'
   FRAME_-164873013_CLASS          = 5
   FRAME_-164873013_CLASS_ID       = -164873013
   FRAME_-164873013_CENTER         = 'TS2'
   FRAME_-164873013_RELATIVE       = 'J2000'
   FRAME_-164873013_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873013_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873013_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873013_PRI_AXIS       = 'Z'
   FRAME_-164873013_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873013_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164873013_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164873013_PRI_FRAME      = 'TS2_FIELD'
   FRAME_-164873013_SEC_AXIS       = 'X'
   FRAME_-164873013_SEC_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164873013_SEC_OBSERVER   = 'EARTH'
   FRAME_-164873013_SEC_TARGET     = 'TS2'
   FRAME_-164873013_SEC_ABCORR     = 'NONE'
   FRAME_-164873013_SEC_FRAME      = 'GEO'

\begintext

TS2_TFS
------------------------------------------------------------------------------

   Z along the IGRF field, X toward the Sun.

\begindata

   FRAME_TS2_TFS                   = -164873014
   FRAME_-164873014_NAME           = 'TS2_TFS'
   FRAME_-164873014_CLASS          = 5
   FRAME_-164873014_CLASS_ID       = -164873014
   FRAME_-164873014_CENTER         = 'TS2'
   FRAME_-164873014_RELATIVE       = 'J2000'
   FRAME_-164873014_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873014_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873014_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873014_PRI_AXIS       = 'Z'
   FRAME_-164873014_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873014_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164873014_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164873014_PRI_FRAME      = 'TS2_FIELD'
   FRAME_-164873014_SEC_AXIS       = 'X'
   FRAME_-164873014_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873014_SEC_OBSERVER   = 'TS2'
   FRAME_-164873014_SEC_TARGET     = 'SUN'
   FRAME_-164873014_SEC_ABCORR     = 'NONE'

\begintext

TS2_VNB
------------------------------------------------------------------------------

   X along the inertial v, Y along r x v, Z near the zenith.

\begindata

   FRAME_TS2_VNB                   = -164873015
   FRAME_-164873015_NAME           = 'TS2_VNB'
   FRAME_-164873015_CLASS          = 5
   FRAME_-164873015_CLASS_ID       = -164873015
   FRAME_-164873015_CENTER         = 'TS2'
   FRAME_-164873015_RELATIVE       = 'J2000'
   FRAME_-164873015_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873015_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873015_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873015_PRI_AXIS       = 'X'
   FRAME_-164873015_PRI_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164873015_PRI_OBSERVER   = 'EARTH'
   FRAME_-164873015_PRI_TARGET     = 'TS2'
   FRAME_-164873015_PRI_ABCORR     = 'NONE'
   FRAME_-164873015_PRI_FRAME      = 'J2000'
   FRAME_-164873015_SEC_AXIS       = 'Z'
   FRAME_-164873015_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873015_SEC_OBSERVER   = 'EARTH'
   FRAME_-164873015_SEC_TARGET     = 'TS2'
   FRAME_-164873015_SEC_ABCORR     = 'NONE'

\begintext

TS2_GNC
------------------------------------------------------------------------------

   The axes of TSCS, at the centre of mass.

   Points convert only if the mission file gives centre_of_mass_m.

\begindata

   FRAME_TS2_GNC               = -164873003
   FRAME_-164873003_NAME       = 'TS2_GNC'
   FRAME_-164873003_CLASS      = 4
   FRAME_-164873003_CLASS_ID   = -164873003
   FRAME_-164873003_CENTER     = 'TS2_GNC'
   TKFRAME_-164873003_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873003_SPEC     = 'MATRIX'
   TKFRAME_-164873003_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS2_ACE
------------------------------------------------------------------------------

   Electron analyser: the axes of TSCS.

   The origin is at (0.563, 0.085, 0.268) m in TSCS.

\begindata

   FRAME_TS2_ACE               = -164873100
   FRAME_-164873100_NAME       = 'TS2_ACE'
   FRAME_-164873100_CLASS      = 4
   FRAME_-164873100_CLASS_ID   = -164873100
   FRAME_-164873100_CENTER     = 'TS2_ACE'
   TKFRAME_-164873100_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873100_SPEC     = 'MATRIX'
   TKFRAME_-164873100_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS2_ACI
------------------------------------------------------------------------------

   Ion analyser: the axes of TSCS.

   The origin is at (-0.521, -0.052, -0.243) m in TSCS.

\begindata

   FRAME_TS2_ACI               = -164873110
   FRAME_-164873110_NAME       = 'TS2_ACI'
   FRAME_-164873110_CLASS      = 4
   FRAME_-164873110_CLASS_ID   = -164873110
   FRAME_-164873110_CENTER     = 'TS2_ACI'
   TKFRAME_-164873110_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873110_SPEC     = 'MATRIX'
   TKFRAME_-164873110_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS2_EFI
------------------------------------------------------------------------------

   Electric field instrument: the axes of TSCS.

   The origin is at (0, 0, 0.5) m in TSCS.

\begindata

   FRAME_TS2_EFI               = -164873120
   FRAME_-164873120_NAME       = 'TS2_EFI'
   FRAME_-164873120_CLASS      = 4
   FRAME_-164873120_CLASS_ID   = -164873120
   FRAME_-164873120_CENTER     = 'TS2_EFI'
   TKFRAME_-164873120_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873120_SPEC     = 'MATRIX'
   TKFRAME_-164873120_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS2_MAG
------------------------------------------------------------------------------

   Fluxgate magnetometer: TSCS turned by +45 deg about Z.

   The origin is at (-0.792, 0.825, 0.539) m in TSCS.

   CAUTION: the definition [1] contradicts itself. Its words turn MAG by +45
   deg and MAGIC by -45 deg about Z. Its matrices (exhibits 6-11 and 6-18),
   used as its section 6.5.2 prescribes, give the opposite turns, 90 deg away.
   The summary [2] sides with the words, and so do we: the printed matrices
   are the transposes of our nominal ones.

\begindata

   FRAME_TS2_MAG               = -164873130
   FRAME_-164873130_NAME       = 'TS2_MAG'
   FRAME_-164873130_CLASS      = 4
   FRAME_-164873130_CLASS_ID   = -164873130
   FRAME_-164873130_CENTER     = 'TS2_MAG'
   TKFRAME_-164873130_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873130_SPEC     = 'MATRIX'
   TKFRAME_-164873130_MATRIX   = (
       0.7071067811865476  0.7071067811865476                   0
      -0.7071067811865476  0.7071067811865476                   0
                        0                   0                   1
   )

\begintext

TS2_MAGIC
------------------------------------------------------------------------------

   MAGIC magnetometer: TSCS turned by -45 deg about Z.

   The origin is at (-0.426, 0.471, 0.555) m in TSCS.

   CAUTION: the definition [1] contradicts itself. Its words turn MAG by +45
   deg and MAGIC by -45 deg about Z. Its matrices (exhibits 6-11 and 6-18),
   used as its section 6.5.2 prescribes, give the opposite turns, 90 deg away.
   The summary [2] sides with the words, and so do we: the printed matrices
   are the transposes of our nominal ones.

\begindata

   FRAME_TS2_MAGIC             = -164873140
   FRAME_-164873140_NAME       = 'TS2_MAGIC'
   FRAME_-164873140_CLASS      = 4
   FRAME_-164873140_CLASS_ID   = -164873140
   FRAME_-164873140_CENTER     = 'TS2_MAGIC'
   TKFRAME_-164873140_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873140_SPEC     = 'MATRIX'
   TKFRAME_-164873140_MATRIX   = (
       0.7071067811865476 -0.7071067811865476                   0
       0.7071067811865476  0.7071067811865476                   0
                        0                   0                   1
   )

\begintext

TS2_MSC
------------------------------------------------------------------------------

   Search coil: TSCS turned by 180 deg about (1, -1, 0).

   The origin is at (0.816, -0.829, 0.491) m in TSCS.

   CAUTION: the definition [1] contradicts itself. Its words turn MSC by 180
   deg about Z, and its matrix by 180 deg about (1, -1, 0). The summary [2]
   sides with the matrix, and so do we.

\begindata

   FRAME_TS2_MSC               = -164873150
   FRAME_-164873150_NAME       = 'TS2_MSC'
   FRAME_-164873150_CLASS      = 4
   FRAME_-164873150_CLASS_ID   = -164873150
   FRAME_-164873150_CENTER     = 'TS2_MSC'
   TKFRAME_-164873150_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873150_SPEC     = 'MATRIX'
   TKFRAME_-164873150_MATRIX   = (
       0 -1  0
      -1  0  0
       0  0 -1
   )

\begintext

TS2_THRUSTER_1
------------------------------------------------------------------------------

   At the thruster, with Z along its force on the spacecraft.

   The origin is at (-0.1854, 0.5898, 0.1918) m in TSCS.

   Only Z has meaning.

\begindata

   FRAME_TS2_THRUSTER_1        = -164873201
   FRAME_-164873201_NAME       = 'TS2_THRUSTER_1'
   FRAME_-164873201_CLASS      = 4
   FRAME_-164873201_CLASS_ID   = -164873201
   FRAME_-164873201_CENTER     = 'TS2_THRUSTER_1'
   TKFRAME_-164873201_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873201_SPEC     = 'MATRIX'
   TKFRAME_-164873201_MATRIX   = (
      0 1 0
      0 0 1
      1 0 0
   )

\begintext

TS2_THRUSTER_2
------------------------------------------------------------------------------

   At the thruster, with Z along its force on the spacecraft.

   The origin is at (-0.381, 0.1588, 0.0361) m in TSCS.

   Only Z has meaning.

\begindata

   FRAME_TS2_THRUSTER_2        = -164873202
   FRAME_-164873202_NAME       = 'TS2_THRUSTER_2'
   FRAME_-164873202_CLASS      = 4
   FRAME_-164873202_CLASS_ID   = -164873202
   FRAME_-164873202_CENTER     = 'TS2_THRUSTER_2'
   TKFRAME_-164873202_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873202_SPEC     = 'MATRIX'
   TKFRAME_-164873202_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS2_THRUSTER_3
------------------------------------------------------------------------------

   At the thruster, with Z along its force on the spacecraft.

   The origin is at (0.381, -0.1588, 0.0361) m in TSCS.

   Only Z has meaning.

\begindata

   FRAME_TS2_THRUSTER_3        = -164873203
   FRAME_-164873203_NAME       = 'TS2_THRUSTER_3'
   FRAME_-164873203_CLASS      = 4
   FRAME_-164873203_CLASS_ID   = -164873203
   FRAME_-164873203_CENTER     = 'TS2_THRUSTER_3'
   TKFRAME_-164873203_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873203_SPEC     = 'MATRIX'
   TKFRAME_-164873203_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS2_THRUSTER_4
------------------------------------------------------------------------------

   At the thruster, with Z along its force on the spacecraft.

   The origin is at (-0.1854, -0.5898, 0.5093) m in TSCS.

   Only Z has meaning.

\begindata

   FRAME_TS2_THRUSTER_4        = -164873204
   FRAME_-164873204_NAME       = 'TS2_THRUSTER_4'
   FRAME_-164873204_CLASS      = 4
   FRAME_-164873204_CLASS_ID   = -164873204
   FRAME_-164873204_CENTER     = 'TS2_THRUSTER_4'
   TKFRAME_-164873204_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873204_SPEC     = 'MATRIX'
   TKFRAME_-164873204_MATRIX   = (
      0 1 0
      0 0 1
      1 0 0
   )

\begintext

End of file.
