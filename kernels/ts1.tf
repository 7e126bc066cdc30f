KPL/FK

TRACERS TS1 frames
==============================================================================

   The frames of TS1 (catalogue number 64870, 2025-154B). r and v are its
   geocentric position and velocity. Load the Earth frames too. Sensor origins
   are in the structures SPK.

   Sources: [1] TRACERS Coordinate System Definition, TRACERS-SE-DES-003 rev
   A; [2] R. Roglans, TRACERS frame summary v2.1. This is not the mission's
   flight kernel, and its IDs are our own; it uses the flight kernels' frame
   names.

   Example: pxform('TS1_MAG', 'TS1_TSCS', 0) takes (1, 0, 0) to (0.7071,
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
   TS1_TSCS                   J2000                      CK       -164870000
   TS1_TSB                    J2000                      CK       -164870001
   TS1_TSS                    J2000                      dynamic  -164870002
   TS1_NEC                    J2000                      dynamic  -164870010
   TS1_FIELD                  J2000                      CK       -164870011
   TS1_FAC                    J2000                      dynamic  -164870012
   TS1_FVC                    J2000                      dynamic  -164870013
   TS1_TFS                    J2000                      dynamic  -164870014
   TS1_VNB                    J2000                      dynamic  -164870015
   TS1_GNC                    TS1_TSCS                   TK       -164870003
   TS1_ACE                    TS1_TSCS                   TK       -164870100
   TS1_ACI                    TS1_TSCS                   TK       -164870110
   TS1_EFI                    TS1_TSCS                   TK       -164870120
   TS1_MAG                    TS1_TSCS                   TK       -164870130
   TS1_MAGIC                  TS1_TSCS                   TK       -164870140
   TS1_MSC                    TS1_TSCS                   TK       -164870150
   TS1_THRUSTER_1             TS1_TSCS                   TK       -164870201
   TS1_THRUSTER_2             TS1_TSCS                   TK       -164870202
   TS1_THRUSTER_3             TS1_TSCS                   TK       -164870203
   TS1_THRUSTER_4             TS1_TSCS                   TK       -164870204
   TRACERS_STACK              TS1_TSCS                   TK          1648720
   TRACERS_STACK_TS2          TRACERS_STACK              TK          1648721

   J2000
   +- TS1_TSCS
   |  +- TS1_GNC
   |  +- TS1_ACE
   |  +- TS1_ACI
   |  +- TS1_EFI
   |  +- TS1_MAG
   |  +- TS1_MAGIC
   |  +- TS1_MSC
   |  +- TS1_THRUSTER_1
   |  +- TS1_THRUSTER_2
   |  +- TS1_THRUSTER_3
   |  +- TS1_THRUSTER_4
   |  +- TRACERS_STACK
   |     +- TRACERS_STACK_TS2
   +- TS1_TSB
   +- TS1_TSS
   +- TS1_NEC
   +- TS1_FIELD
   +- TS1_FAC
   +- TS1_FVC
   +- TS1_TFS
   +- TS1_VNB

Bodies
------------------------------------------------------------------------------

   The names and IDs of the frames' origins.

\begindata

   NAIF_BODY_NAME += (
      'TS1'
      'TS1_GNC'
      'TS1_ACE'
      'TS1_ACI'
      'TS1_EFI'
      'TS1_MAG'
      'TS1_MAGIC'
      'TS1_MSC'
      'TS1_THRUSTER_1'
      'TS1_THRUSTER_2'
      'TS1_THRUSTER_3'
      'TS1_THRUSTER_4'
      'TRACERS_STACK_TS2'
   )
   NAIF_BODY_CODE += (
         -164870
      -164870003
      -164870100
      -164870110
      -164870120
      -164870130
      -164870140
      -164870150
      -164870201
      -164870202
      -164870203
      -164870204
         1648721
   )

\begintext

TS1_TSCS
------------------------------------------------------------------------------

   Body: Z the nominal spin axis, X along boom EFI1, Y along EFI3.

   The origin is the centre of the launch adaptor ring in the separation
   plane, 26.67 mm from the Lightband datum. The orbit is taken as the path of
   this origin.

\begindata

   FRAME_TS1_TSCS            = -164870000
   FRAME_-164870000_NAME     = 'TS1_TSCS'
   FRAME_-164870000_CLASS    = 3
   FRAME_-164870000_CLASS_ID = -164870000
   FRAME_-164870000_CENTER   = 'TS1'
   CK_-164870000_SCLK        = -164870

\begintext

TS1_TSB
------------------------------------------------------------------------------

   Z along the measured angular velocity, X toward X_TSCS.

   Our choice: it equals TSCS where the attitude came without rates.

\begindata

   FRAME_TS1_TSB             = -164870001
   FRAME_-164870001_NAME     = 'TS1_TSB'
   FRAME_-164870001_CLASS    = 3
   FRAME_-164870001_CLASS_ID = -164870001
   FRAME_-164870001_CENTER   = 'TS1'
   CK_-164870001_SCLK        = -164870

\begintext

TS1_TSS
------------------------------------------------------------------------------

   Despun: Z along Z_TSB, X toward the Sun.

\begindata

   FRAME_TS1_TSS                   = -164870002
   FRAME_-164870002_NAME           = 'TS1_TSS'
   FRAME_-164870002_CLASS          = 5
   FRAME_-164870002_CLASS_ID       = -164870002
   FRAME_-164870002_CENTER         = 'TS1'
   FRAME_-164870002_RELATIVE       = 'J2000'
   FRAME_-164870002_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870002_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870002_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870002_PRI_AXIS       = 'Z'
   FRAME_-164870002_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870002_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164870002_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164870002_PRI_FRAME      = 'TS1_TSB'
   FRAME_-164870002_SEC_AXIS       = 'X'
   FRAME_-164870002_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870002_SEC_OBSERVER   = 'TS1'
   FRAME_-164870002_SEC_TARGET     = 'SUN'
   FRAME_-164870002_SEC_ABCORR     = 'NONE'

\begintext

TS1_NEC
------------------------------------------------------------------------------

   North, east, centre: Z along -r, X toward Z_GEO.

\begindata

   FRAME_TS1_NEC                   = -164870010
   FRAME_-164870010_NAME           = 'TS1_NEC'
   FRAME_-164870010_CLASS          = 5
   FRAME_-164870010_CLASS_ID       = -164870010
   FRAME_-164870010_CENTER         = 'TS1'
   FRAME_-164870010_RELATIVE       = 'J2000'
   FRAME_-164870010_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870010_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870010_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870010_PRI_AXIS       = '-Z'
   FRAME_-164870010_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870010_PRI_OBSERVER   = 'EARTH'
   FRAME_-164870010_PRI_TARGET     = 'TS1'
   FRAME_-164870010_PRI_ABCORR     = 'NONE'
   FRAME_-164870010_SEC_AXIS       = 'X'
   FRAME_-164870010_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870010_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164870010_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164870010_SEC_FRAME      = 'GEO'

\begintext

TS1_FIELD
------------------------------------------------------------------------------

   Z along the IGRF field at the satellite; the carrier of FAC, FVC and TFS.

   Only Z has meaning. FAC itself turns too fast near the dip poles to be
   tabulated, so this frame is rolled toward the orbit normal, which keeps it
   smooth.

\begindata

   FRAME_TS1_FIELD           = -164870011
   FRAME_-164870011_NAME     = 'TS1_FIELD'
   FRAME_-164870011_CLASS    = 3
   FRAME_-164870011_CLASS_ID = -164870011
   FRAME_-164870011_CENTER   = 'TS1'
   CK_-164870011_SCLK        = -164899

\begintext

TS1_FAC
------------------------------------------------------------------------------

   Z along the IGRF field, X toward r, so that Y is eastward.

\begindata

   FRAME_TS1_FAC                   = -164870012
   FRAME_-164870012_NAME           = 'TS1_FAC'
   FRAME_-164870012_CLASS          = 5
   FRAME_-164870012_CLASS_ID       = -164870012
   FRAME_-164870012_CENTER         = 'TS1'
   FRAME_-164870012_RELATIVE       = 'J2000'
   FRAME_-164870012_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870012_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870012_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870012_PRI_AXIS       = 'Z'
   FRAME_-164870012_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870012_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164870012_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164870012_PRI_FRAME      = 'TS1_FIELD'
   FRAME_-164870012_SEC_AXIS       = 'X'
   FRAME_-164870012_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870012_SEC_OBSERVER   = 'EARTH'
   FRAME_-164870012_SEC_TARGET     = 'TS1'
   FRAME_-164870012_SEC_ABCORR     = 'NONE'

\begintext

TS1_FVC
------------------------------------------------------------------------------

   Z along the IGRF field, X toward the velocity as seen in GEO.

   The velocity's frame is from the summary [2]; the definition [1] is silent.

\begindata

   FRAME_TS1_FVC                   = -164870013
   FRAME_-164870013_NAME           = 'TS1_FVC'
   FRAME_-164870013_CLASS          = 5
   FRAME_-164870013_CLASS_ID       = -164870013
   FRAME_-164870013_CENTER         = 'TS1'
   FRAME_-164870013_RELATIVE       = 'J2000'
   FRAME_-164870013_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870013_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870013_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870013_PRI_AXIS       = 'Z'
   FRAME_-164870013_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870013_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164870013_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164870013_PRI_FRAME      = 'TS1_FIELD'
   FRAME_-164870013_SEC_AXIS       = 'X'
   FRAME_-164870013_SEC_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164870013_SEC_OBSERVER   = 'EARTH'
   FRAME_-164870013_SEC_TARGET     = 'TS1'
   FRAME_-164870013_SEC_ABCORR     = 'NONE'
   FRAME_-164870013_SEC_FRAME      = 'GEO'

\begintext

TS1_TFS
------------------------------------------------------------------------------

   Z along the IGRF field, X toward the Sun.

\begindata

   FRAME_TS1_TFS                   = -164870014
   FRAME_-164870014_NAME           = 'TS1_TFS'
   FRAME_-164870014_CLASS          = 5
   FRAME_-164870014_CLASS_ID       = -164870014
   FRAME_-164870014_CENTER         = 'TS1'
   FRAME_-164870014_RELATIVE       = 'J2000'
   FRAME_-164870014_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870014_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870014_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870014_PRI_AXIS       = 'Z'
   FRAME_-164870014_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870014_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164870014_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164870014_PRI_FRAME      = 'TS1_FIELD'
   FRAME_-164870014_SEC_AXIS       = 'X'
   FRAME_-164870014_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870014_SEC_OBSERVER   = 'TS1'
   FRAME_-164870014_SEC_TARGET     = 'SUN'
   FRAME_-164870014_SEC_ABCORR     = 'NONE'

\begintext

TS1_VNB
------------------------------------------------------------------------------

   X along the inertial v, Y along r x v, Z near the zenith.

\begindata

   FRAME_TS1_VNB                   = -164870015
   FRAME_-164870015_NAME           = 'TS1_VNB'
   FRAME_-164870015_CLASS          = 5
   FRAME_-164870015_CLASS_ID       = -164870015
   FRAME_-164870015_CENTER         = 'TS1'
   FRAME_-164870015_RELATIVE       = 'J2000'
   FRAME_-164870015_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870015_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870015_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870015_PRI_AXIS       = 'X'
   FRAME_-164870015_PRI_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164870015_PRI_OBSERVER   = 'EARTH'
   FRAME_-164870015_PRI_TARGET     = 'TS1'
   FRAME_-164870015_PRI_ABCORR     = 'NONE'
   FRAME_-164870015_PRI_FRAME      = 'J2000'
   FRAME_-164870015_SEC_AXIS       = 'Z'
   FRAME_-164870015_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870015_SEC_OBSERVER   = 'EARTH'
   FRAME_-164870015_SEC_TARGET     = 'TS1'
   FRAME_-164870015_SEC_ABCORR     = 'NONE'

\begintext

TS1_GNC
------------------------------------------------------------------------------

   The axes of TSCS, at the centre of mass.

   Points convert only if the mission file gives centre_of_mass_m.

\begindata

   FRAME_TS1_GNC               = -164870003
   FRAME_-164870003_NAME       = 'TS1_GNC'
   FRAME_-164870003_CLASS      = 4
   FRAME_-164870003_CLASS_ID   = -164870003
   FRAME_-164870003_CENTER     = 'TS1_GNC'
   TKFRAME_-164870003_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870003_SPEC     = 'MATRIX'
   TKFRAME_-164870003_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS1_ACE
------------------------------------------------------------------------------

   Electron analyser: the axes of TSCS.

   The origin is at (0.563, 0.085, 0.268) m in TSCS.

\begindata

   FRAME_TS1_ACE               = -164870100
   FRAME_-164870100_NAME       = 'TS1_ACE'
   FRAME_-164870100_CLASS      = 4
   FRAME_-164870100_CLASS_ID   = -164870100
   FRAME_-164870100_CENTER     = 'TS1_ACE'
   TKFRAME_-164870100_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870100_SPEC     = 'MATRIX'
   TKFRAME_-164870100_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS1_ACI
------------------------------------------------------------------------------

   Ion analyser: the axes of TSCS.

   The origin is at (-0.521, -0.052, -0.243) m in TSCS.

\begindata

   FRAME_TS1_ACI               = -164870110
   FRAME_-164870110_NAME       = 'TS1_ACI'
   FRAME_-164870110_CLASS      = 4
   FRAME_-164870110_CLASS_ID   = -164870110
   FRAME_-164870110_CENTER     = 'TS1_ACI'
   TKFRAME_-164870110_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870110_SPEC     = 'MATRIX'
   TKFRAME_-164870110_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS1_EFI
------------------------------------------------------------------------------

   Electric field instrument: the axes of TSCS.

   The origin is at (0, 0, 0.5) m in TSCS.

\begindata

   FRAME_TS1_EFI               = -164870120
   FRAME_-164870120_NAME       = 'TS1_EFI'
   FRAME_-164870120_CLASS      = 4
   FRAME_-164870120_CLASS_ID   = -164870120
   FRAME_-164870120_CENTER     = 'TS1_EFI'
   TKFRAME_-164870120_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870120_SPEC     = 'MATRIX'
   TKFRAME_-164870120_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS1_MAG
------------------------------------------------------------------------------

   Fluxgate magnetometer: TSCS turned by +45 deg about Z.

   The origin is at (-0.792, 0.825, 0.539) m in TSCS.

   CAUTION: the definition [1] contradicts itself. Its words turn MAG by +45
   deg and MAGIC by -45 deg about Z. Its matrices (exhibits 6-11 and 6-18),
   used as its section 6.5.2 prescribes, give the opposite turns, 90 deg away.
   The summary [2] sides with the words, and so do we: the printed matrices
   are the transposes of our nominal ones.

\begindata

   FRAME_TS1_MAG               = -164870130
   FRAME_-164870130_NAME       = 'TS1_MAG'
   FRAME_-164870130_CLASS      = 4
   FRAME_-164870130_CLASS_ID   = -164870130
   FRAME_-164870130_CENTER     = 'TS1_MAG'
   TKFRAME_-164870130_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870130_SPEC     = 'MATRIX'
   TKFRAME_-164870130_MATRIX   = (
       0.7071067811865476  0.7071067811865476                   0
      -0.7071067811865476  0.7071067811865476                   0
                        0                   0                   1
   )

\begintext

TS1_MAGIC
------------------------------------------------------------------------------

   MAGIC magnetometer: TSCS turned by -45 deg about Z.

   The origin is at (-0.426, 0.471, 0.555) m in TSCS.

   CAUTION: the definition [1] contradicts itself. Its words turn MAG by +45
   deg and MAGIC by -45 deg about Z. Its matrices (exhibits 6-11 and 6-18),
   used as its section 6.5.2 prescribes, give the opposite turns, 90 deg away.
   The summary [2] sides with the words, and so do we: the printed matrices
   are the transposes of our nominal ones.

\begindata

   FRAME_TS1_MAGIC             = -164870140
   FRAME_-164870140_NAME       = 'TS1_MAGIC'
   FRAME_-164870140_CLASS      = 4
   FRAME_-164870140_CLASS_ID   = -164870140
   FRAME_-164870140_CENTER     = 'TS1_MAGIC'
   TKFRAME_-164870140_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870140_SPEC     = 'MATRIX'
   TKFRAME_-164870140_MATRIX   = (
       0.7071067811865476 -0.7071067811865476                   0
       0.7071067811865476  0.7071067811865476                   0
                        0                   0                   1
   )

\begintext

TS1_MSC
------------------------------------------------------------------------------

   Search coil: TSCS turned by 180 deg about (1, -1, 0).

   The origin is at (0.816, -0.829, 0.491) m in TSCS.

   CAUTION: the definition [1] contradicts itself. Its words turn MSC by 180
   deg about Z, and its matrix by 180 deg about (1, -1, 0). The summary [2]
   sides with the matrix, and so do we.

\begindata

   FRAME_TS1_MSC               = -164870150
   FRAME_-164870150_NAME       = 'TS1_MSC'
   FRAME_-164870150_CLASS      = 4
   FRAME_-164870150_CLASS_ID   = -164870150
   FRAME_-164870150_CENTER     = 'TS1_MSC'
   TKFRAME_-164870150_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870150_SPEC     = 'MATRIX'
   TKFRAME_-164870150_MATRIX   = (
       0 -1  0
      -1  0  0
       0  0 -1
   )

\begintext

TS1_THRUSTER_1
------------------------------------------------------------------------------

   At the thruster, with Z along its force on the spacecraft.

   The origin is at (-0.1854, 0.5898, 0.1918) m in TSCS.

   Only Z has meaning.

\begindata

   FRAME_TS1_THRUSTER_1        = -164870201
   FRAME_-164870201_NAME       = 'TS1_THRUSTER_1'
   FRAME_-164870201_CLASS      = 4
   FRAME_-164870201_CLASS_ID   = -164870201
   FRAME_-164870201_CENTER     = 'TS1_THRUSTER_1'
   TKFRAME_-164870201_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870201_SPEC     = 'MATRIX'
   TKFRAME_-164870201_MATRIX   = (
      0 1 0
      0 0 1
      1 0 0
   )

\begintext

TS1_THRUSTER_2
------------------------------------------------------------------------------

   At the thruster, with Z along its force on the spacecraft.

   The origin is at (-0.381, 0.1588, 0.0361) m in TSCS.

   Only Z has meaning.

\begindata

   FRAME_TS1_THRUSTER_2        = -164870202
   FRAME_-164870202_NAME       = 'TS1_THRUSTER_2'
   FRAME_-164870202_CLASS      = 4
   FRAME_-164870202_CLASS_ID   = -164870202
   FRAME_-164870202_CENTER     = 'TS1_THRUSTER_2'
   TKFRAME_-164870202_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870202_SPEC     = 'MATRIX'
   TKFRAME_-164870202_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS1_THRUSTER_3
------------------------------------------------------------------------------

   At the thruster, with Z along its force on the spacecraft.

   The origin is at (0.381, -0.1588, 0.0361) m in TSCS.

   Only Z has meaning.

\begindata

   FRAME_TS1_THRUSTER_3        = -164870203
   FRAME_-164870203_NAME       = 'TS1_THRUSTER_3'
   FRAME_-164870203_CLASS      = 4
   FRAME_-164870203_CLASS_ID   = -164870203
   FRAME_-164870203_CENTER     = 'TS1_THRUSTER_3'
   TKFRAME_-164870203_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870203_SPEC     = 'MATRIX'
   TKFRAME_-164870203_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TS1_THRUSTER_4
------------------------------------------------------------------------------

   At the thruster, with Z along its force on the spacecraft.

   The origin is at (-0.1854, -0.5898, 0.5093) m in TSCS.

   Only Z has meaning.

\begindata

   FRAME_TS1_THRUSTER_4        = -164870204
   FRAME_-164870204_NAME       = 'TS1_THRUSTER_4'
   FRAME_-164870204_CLASS      = 4
   FRAME_-164870204_CLASS_ID   = -164870204
   FRAME_-164870204_CENTER     = 'TS1_THRUSTER_4'
   TKFRAME_-164870204_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870204_SPEC     = 'MATRIX'
   TKFRAME_-164870204_MATRIX   = (
      0 1 0
      0 0 1
      1 0 0
   )

\begintext

TRACERS_STACK
------------------------------------------------------------------------------

   Launch stack: at TS1's origin, Z the spin axis, TS1 below TS2.

   Only drawings give the clocking of X; the default is that of TS1_TSCS.

   Definition: ASSUMED. A mission file can override it.

\begindata

   FRAME_TRACERS_STACK      = 1648720
   FRAME_1648720_NAME       = 'TRACERS_STACK'
   FRAME_1648720_CLASS      = 4
   FRAME_1648720_CLASS_ID   = 1648720
   FRAME_1648720_CENTER     = 'TS1'
   TKFRAME_1648720_RELATIVE = 'TS1_TSCS'
   TKFRAME_1648720_SPEC     = 'MATRIX'
   TKFRAME_1648720_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

TRACERS_STACK_TS2
------------------------------------------------------------------------------

   Where TS2_TSCS sat in the stack, before separation.

   Only drawings give this place; the default is the stack frame itself.

   Definition: ASSUMED. A mission file can override it.

\begindata

   FRAME_TRACERS_STACK_TS2  = 1648721
   FRAME_1648721_NAME       = 'TRACERS_STACK_TS2'
   FRAME_1648721_CLASS      = 4
   FRAME_1648721_CLASS_ID   = 1648721
   FRAME_1648721_CENTER     = 'TRACERS_STACK_TS2'
   TKFRAME_1648721_RELATIVE = 'TRACERS_STACK'
   TKFRAME_1648721_SPEC     = 'MATRIX'
   TKFRAME_1648721_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

End of file.
