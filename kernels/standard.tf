KPL/FK

ISO and Space Telescope frames that need no input
==============================================================================

   Frames of the ISO/TC 20/SC 14 draft 'Space systems - Reference coordinate
   systems' and of NASA TM X-73343, 'Space Telescope Coordinate Systems,
   Symbols, and Nomenclature Definitions'. Much of the draft was unreadable,
   so each frame says whether its definition is stated, reconstructed or
   guessed. No conformance to either document is claimed.

   In Space Telescope frames, axes 1, 2 and 3 are X, Y and Z: north and the
   orbit normal are Y, and the equinox is Z.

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
   ISO_HELIO_ECLIPTIC         ECLIPJ2000                 TK          1648730
   ISO_MOON_J2000             J2000                      TK          1648731
   ISO_MOON_EQUATOR           J2000                      dynamic     1648732
   ISO_MOON_ME                IAU_MOON                   TK          1648733
   ISO_MOON_PA                ISO_MOON_ME                TK          1648734
   ISO_GEO_ECLIPTIC           ECLIPJ2000                 TK          1648735
   ISO_EQUATOR_1              J2000                      TK          1648736
   ISO_EQUATOR_4              ITRF93                     TK          1648737
   ST_E                       B1950                      TK          1648738
   ST_G                       ITRF93                     TK          1648739
   TS1_ISO_ORBIT_3            J2000                      dynamic  -164870050
   TS1_ISO_SAT_ORBIT          TS1_ISO_ORBIT_3            TK       -164870051
   TS1_ISO_ORBIT_1            J2000                      dynamic  -164870052
   TS1_ISO_EQUATOR_3          J2000                      dynamic  -164870053
   TS1_ISO_NATURAL            J2000                      dynamic  -164870054
   TS1_ST_O                   J2000                      dynamic  -164870055
   TS1_ST_L                   J2000                      dynamic  -164870056
   TS1_ST_A                   J2000                      dynamic  -164870057
   TS1_ISO_BODY               TS1_TSCS                   TK       -164870058
   TS1_ISO_SAT_BODY           TS1_TSCS                   TK       -164870059
   TS1_ST_V                   TS1_TSCS                   TK       -164870060
   TS2_ISO_ORBIT_3            J2000                      dynamic  -164873050
   TS2_ISO_SAT_ORBIT          TS2_ISO_ORBIT_3            TK       -164873051
   TS2_ISO_ORBIT_1            J2000                      dynamic  -164873052
   TS2_ISO_EQUATOR_3          J2000                      dynamic  -164873053
   TS2_ISO_NATURAL            J2000                      dynamic  -164873054
   TS2_ST_O                   J2000                      dynamic  -164873055
   TS2_ST_L                   J2000                      dynamic  -164873056
   TS2_ST_A                   J2000                      dynamic  -164873057
   TS2_ISO_BODY               TS2_TSCS                   TK       -164873058
   TS2_ISO_SAT_BODY           TS2_TSCS                   TK       -164873059
   TS2_ST_V                   TS2_TSCS                   TK       -164873060

   ECLIPJ2000
   +- ISO_HELIO_ECLIPTIC
   +- ISO_GEO_ECLIPTIC
   J2000
   +- ISO_MOON_J2000
   +- ISO_MOON_EQUATOR
   +- ISO_EQUATOR_1
   +- TS1_ISO_ORBIT_3
   |  +- TS1_ISO_SAT_ORBIT
   +- TS1_ISO_ORBIT_1
   +- TS1_ISO_EQUATOR_3
   +- TS1_ISO_NATURAL
   +- TS1_ST_O
   +- TS1_ST_L
   +- TS1_ST_A
   +- TS2_ISO_ORBIT_3
   |  +- TS2_ISO_SAT_ORBIT
   +- TS2_ISO_ORBIT_1
   +- TS2_ISO_EQUATOR_3
   +- TS2_ISO_NATURAL
   +- TS2_ST_O
   +- TS2_ST_L
   +- TS2_ST_A
   IAU_MOON
   +- ISO_MOON_ME
      +- ISO_MOON_PA
   ITRF93
   +- ISO_EQUATOR_4
   +- ST_G
   B1950
   +- ST_E
   TS1_TSCS
   +- TS1_ISO_BODY
   +- TS1_ISO_SAT_BODY
   +- TS1_ST_V
   TS2_TSCS
   +- TS2_ISO_BODY
   +- TS2_ISO_SAT_BODY
   +- TS2_ST_V

ISO_HELIO_ECLIPTIC
------------------------------------------------------------------------------

   System 1: X to the equinox, Z to the north of the J2000 ecliptic.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_HELIO_ECLIPTIC = 1648730
   FRAME_1648730_NAME       = 'ISO_HELIO_ECLIPTIC'
   FRAME_1648730_CLASS      = 4
   FRAME_1648730_CLASS_ID   = 1648730
   FRAME_1648730_CENTER     = 'SUN'
   TKFRAME_1648730_RELATIVE = 'ECLIPJ2000'
   TKFRAME_1648730_SPEC     = 'MATRIX'
   TKFRAME_1648730_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ISO_MOON_J2000
------------------------------------------------------------------------------

   System 3: the axes of J2000.

   Definition: stated by its source.

\begindata

   FRAME_ISO_MOON_J2000     = 1648731
   FRAME_1648731_NAME       = 'ISO_MOON_J2000'
   FRAME_1648731_CLASS      = 4
   FRAME_1648731_CLASS_ID   = 1648731
   FRAME_1648731_CENTER     = 'MOON'
   TKFRAME_1648731_RELATIVE = 'J2000'
   TKFRAME_1648731_SPEC     = 'MATRIX'
   TKFRAME_1648731_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ISO_MOON_EQUATOR
------------------------------------------------------------------------------

   System 4: Z the lunar pole, X its equator's ascending node on that of
   J2000.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_MOON_EQUATOR       = 1648732
   FRAME_1648732_NAME           = 'ISO_MOON_EQUATOR'
   FRAME_1648732_CLASS          = 5
   FRAME_1648732_CLASS_ID       = 1648732
   FRAME_1648732_CENTER         = 'MOON'
   FRAME_1648732_RELATIVE       = 'J2000'
   FRAME_1648732_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_1648732_FAMILY         = 'TWO-VECTOR'
   FRAME_1648732_ANGLE_SEP_TOL  = 1E-09
   FRAME_1648732_PRI_AXIS       = 'Z'
   FRAME_1648732_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_1648732_PRI_SPEC       = 'RECTANGULAR'
   FRAME_1648732_PRI_VECTOR     = ( 0 0 1 )
   FRAME_1648732_PRI_FRAME      = 'ISO_MOON_ME'
   FRAME_1648732_SEC_AXIS       = 'Y'
   FRAME_1648732_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_1648732_SEC_SPEC       = 'RECTANGULAR'
   FRAME_1648732_SEC_VECTOR     = ( 0 0 1 )
   FRAME_1648732_SEC_FRAME      = 'J2000'

\begintext

ISO_MOON_ME
------------------------------------------------------------------------------

   System 5: Z the lunar pole, X the mean Earth meridian.

   Without NAIF's binary lunar PCK this rests on IAU_MOON, which NAIF's lunar
   frame kernels put up to 0.0051 deg (155 m on the surface) from the true
   frame.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_MOON_ME        = 1648733
   FRAME_1648733_NAME       = 'ISO_MOON_ME'
   FRAME_1648733_CLASS      = 4
   FRAME_1648733_CLASS_ID   = 1648733
   FRAME_1648733_CENTER     = 'MOON'
   TKFRAME_1648733_RELATIVE = 'IAU_MOON'
   TKFRAME_1648733_SPEC     = 'MATRIX'
   TKFRAME_1648733_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ISO_MOON_PA
------------------------------------------------------------------------------

   System 6: the Moon's principal axes, by the DE440 angles.

   Without NAIF's binary lunar PCK this rests on IAU_MOON, which NAIF's lunar
   frame kernels put up to 0.0051 deg (155 m on the surface) from the true
   frame.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_MOON_PA        = 1648734
   FRAME_1648734_NAME       = 'ISO_MOON_PA'
   FRAME_1648734_CLASS      = 4
   FRAME_1648734_CLASS_ID   = 1648734
   FRAME_1648734_CENTER     = 'MOON'
   TKFRAME_1648734_RELATIVE = 'ISO_MOON_ME'
   TKFRAME_1648734_SPEC     = 'MATRIX'
   TKFRAME_1648734_MATRIX   = (
       0.999999873113876  0.000328958657914 -0.000381521208211
      -0.000328958166723  0.999999945892349    1.350206004E-06
        0.00038152163173   -1.224701315E-06   0.99999992721987
   )

\begintext

ISO_GEO_ECLIPTIC
------------------------------------------------------------------------------

   System 7: X to the equinox, Z to the north of the J2000 ecliptic.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_GEO_ECLIPTIC   = 1648735
   FRAME_1648735_NAME       = 'ISO_GEO_ECLIPTIC'
   FRAME_1648735_CLASS      = 4
   FRAME_1648735_CLASS_ID   = 1648735
   FRAME_1648735_CENTER     = 'EARTH'
   TKFRAME_1648735_RELATIVE = 'ECLIPJ2000'
   TKFRAME_1648735_SPEC     = 'MATRIX'
   TKFRAME_1648735_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ISO_EQUATOR_1
------------------------------------------------------------------------------

   System 8: X to the J2000 equinox, Z north.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_EQUATOR_1      = 1648736
   FRAME_1648736_NAME       = 'ISO_EQUATOR_1'
   FRAME_1648736_CLASS      = 4
   FRAME_1648736_CLASS_ID   = 1648736
   FRAME_1648736_CENTER     = 'EARTH'
   TKFRAME_1648736_RELATIVE = 'J2000'
   TKFRAME_1648736_SPEC     = 'MATRIX'
   TKFRAME_1648736_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ISO_EQUATOR_4
------------------------------------------------------------------------------

   System 11: Earth-fixed, X Greenwich, Z north.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ISO_EQUATOR_4      = 1648737
   FRAME_1648737_NAME       = 'ISO_EQUATOR_4'
   FRAME_1648737_CLASS      = 4
   FRAME_1648737_CLASS_ID   = 1648737
   FRAME_1648737_CENTER     = 'EARTH'
   TKFRAME_1648737_RELATIVE = 'ITRF93'
   TKFRAME_1648737_SPEC     = 'MATRIX'
   TKFRAME_1648737_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ST_E
------------------------------------------------------------------------------

   Inertial: Z to the mean equinox of 1950.0, Y north.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_ST_E               = 1648738
   FRAME_1648738_NAME       = 'ST_E'
   FRAME_1648738_CLASS      = 4
   FRAME_1648738_CLASS_ID   = 1648738
   FRAME_1648738_CENTER     = 'EARTH'
   TKFRAME_1648738_RELATIVE = 'B1950'
   TKFRAME_1648738_SPEC     = 'MATRIX'
   TKFRAME_1648738_MATRIX   = (
      0 1 0
      0 0 1
      1 0 0
   )

\begintext

ST_G
------------------------------------------------------------------------------

   Earth-fixed: Z to the zero meridian, Y north.

   Definition: stated by its source.

\begindata

   FRAME_ST_G               = 1648739
   FRAME_1648739_NAME       = 'ST_G'
   FRAME_1648739_CLASS      = 4
   FRAME_1648739_CLASS_ID   = 1648739
   FRAME_1648739_CENTER     = 'EARTH'
   TKFRAME_1648739_RELATIVE = 'ITRF93'
   TKFRAME_1648739_SPEC     = 'MATRIX'
   TKFRAME_1648739_MATRIX   = (
      0 1 0
      0 0 1
      1 0 0
   )

\begintext

TS1_ISO_ORBIT_3
------------------------------------------------------------------------------

   System 16: X to the vehicle, Z along r x v.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_TS1_ISO_ORBIT_3           = -164870050
   FRAME_-164870050_NAME           = 'TS1_ISO_ORBIT_3'
   FRAME_-164870050_CLASS          = 5
   FRAME_-164870050_CLASS_ID       = -164870050
   FRAME_-164870050_CENTER         = 'EARTH'
   FRAME_-164870050_RELATIVE       = 'J2000'
   FRAME_-164870050_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870050_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870050_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870050_PRI_AXIS       = 'X'
   FRAME_-164870050_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870050_PRI_OBSERVER   = 'EARTH'
   FRAME_-164870050_PRI_TARGET     = 'TS1'
   FRAME_-164870050_PRI_ABCORR     = 'NONE'
   FRAME_-164870050_SEC_AXIS       = 'Y'
   FRAME_-164870050_SEC_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164870050_SEC_OBSERVER   = 'EARTH'
   FRAME_-164870050_SEC_TARGET     = 'TS1'
   FRAME_-164870050_SEC_ABCORR     = 'NONE'
   FRAME_-164870050_SEC_FRAME      = 'J2000'

\begintext

TS1_ISO_SAT_ORBIT
------------------------------------------------------------------------------

   System 31 (LVLH): Z to the nadir, X forward in the orbit plane.

   Definition: stated by its source.

\begindata

   FRAME_TS1_ISO_SAT_ORBIT     = -164870051
   FRAME_-164870051_NAME       = 'TS1_ISO_SAT_ORBIT'
   FRAME_-164870051_CLASS      = 4
   FRAME_-164870051_CLASS_ID   = -164870051
   FRAME_-164870051_CENTER     = 'TS1'
   TKFRAME_-164870051_RELATIVE = 'TS1_ISO_ORBIT_3'
   TKFRAME_-164870051_SPEC     = 'MATRIX'
   TKFRAME_-164870051_MATRIX   = (
       0  1  0
       0  0 -1
      -1  0  0
   )

\begintext

TS1_ISO_ORBIT_1
------------------------------------------------------------------------------

   System 14: X to the osculating ascending node, Z along r x v.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_TS1_ISO_ORBIT_1           = -164870052
   FRAME_-164870052_NAME           = 'TS1_ISO_ORBIT_1'
   FRAME_-164870052_CLASS          = 5
   FRAME_-164870052_CLASS_ID       = -164870052
   FRAME_-164870052_CENTER         = 'EARTH'
   FRAME_-164870052_RELATIVE       = 'J2000'
   FRAME_-164870052_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870052_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870052_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870052_PRI_AXIS       = 'Z'
   FRAME_-164870052_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870052_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164870052_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164870052_PRI_FRAME      = 'TS1_ISO_ORBIT_3'
   FRAME_-164870052_SEC_AXIS       = 'Y'
   FRAME_-164870052_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870052_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164870052_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164870052_SEC_FRAME      = 'J2000'

\begintext

TS1_ISO_EQUATOR_3
------------------------------------------------------------------------------

   System 10: X to the osculating ascending node, Z north.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_TS1_ISO_EQUATOR_3         = -164870053
   FRAME_-164870053_NAME           = 'TS1_ISO_EQUATOR_3'
   FRAME_-164870053_CLASS          = 5
   FRAME_-164870053_CLASS_ID       = -164870053
   FRAME_-164870053_CENTER         = 'EARTH'
   FRAME_-164870053_RELATIVE       = 'J2000'
   FRAME_-164870053_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870053_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870053_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870053_PRI_AXIS       = 'Z'
   FRAME_-164870053_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870053_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164870053_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164870053_PRI_FRAME      = 'J2000'
   FRAME_-164870053_SEC_AXIS       = '-Y'
   FRAME_-164870053_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870053_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164870053_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164870053_SEC_FRAME      = 'TS1_ISO_ORBIT_3'

\begintext

TS1_ISO_NATURAL
------------------------------------------------------------------------------

   System 28 of the osculating orbit: tangent, principal normal, binormal.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_TS1_ISO_NATURAL           = -164870054
   FRAME_-164870054_NAME           = 'TS1_ISO_NATURAL'
   FRAME_-164870054_CLASS          = 5
   FRAME_-164870054_CLASS_ID       = -164870054
   FRAME_-164870054_CENTER         = 'TS1'
   FRAME_-164870054_RELATIVE       = 'J2000'
   FRAME_-164870054_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870054_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870054_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870054_PRI_AXIS       = 'X'
   FRAME_-164870054_PRI_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164870054_PRI_OBSERVER   = 'EARTH'
   FRAME_-164870054_PRI_TARGET     = 'TS1'
   FRAME_-164870054_PRI_ABCORR     = 'NONE'
   FRAME_-164870054_PRI_FRAME      = 'J2000'
   FRAME_-164870054_SEC_AXIS       = '-Y'
   FRAME_-164870054_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870054_SEC_OBSERVER   = 'EARTH'
   FRAME_-164870054_SEC_TARGET     = 'TS1'
   FRAME_-164870054_SEC_ABCORR     = 'NONE'

\begintext

TS1_ST_O
------------------------------------------------------------------------------

   Local vertical: Z to the zenith, Y along r x v.

   Definition: stated by its source.

\begindata

   FRAME_TS1_ST_O                  = -164870055
   FRAME_-164870055_NAME           = 'TS1_ST_O'
   FRAME_-164870055_CLASS          = 5
   FRAME_-164870055_CLASS_ID       = -164870055
   FRAME_-164870055_CENTER         = 'TS1'
   FRAME_-164870055_RELATIVE       = 'J2000'
   FRAME_-164870055_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870055_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870055_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870055_PRI_AXIS       = 'Z'
   FRAME_-164870055_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870055_PRI_OBSERVER   = 'EARTH'
   FRAME_-164870055_PRI_TARGET     = 'TS1'
   FRAME_-164870055_PRI_ABCORR     = 'NONE'
   FRAME_-164870055_SEC_AXIS       = 'X'
   FRAME_-164870055_SEC_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164870055_SEC_OBSERVER   = 'EARTH'
   FRAME_-164870055_SEC_TARGET     = 'TS1'
   FRAME_-164870055_SEC_ABCORR     = 'NONE'
   FRAME_-164870055_SEC_FRAME      = 'J2000'

\begintext

TS1_ST_L
------------------------------------------------------------------------------

   Magnetic local vertical: X east, Y geographic north, Z to the zenith.

   Definition: stated by its source.

\begindata

   FRAME_TS1_ST_L                  = -164870056
   FRAME_-164870056_NAME           = 'TS1_ST_L'
   FRAME_-164870056_CLASS          = 5
   FRAME_-164870056_CLASS_ID       = -164870056
   FRAME_-164870056_CENTER         = 'TS1'
   FRAME_-164870056_RELATIVE       = 'J2000'
   FRAME_-164870056_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870056_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870056_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870056_PRI_AXIS       = 'Z'
   FRAME_-164870056_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164870056_PRI_OBSERVER   = 'EARTH'
   FRAME_-164870056_PRI_TARGET     = 'TS1'
   FRAME_-164870056_PRI_ABCORR     = 'NONE'
   FRAME_-164870056_SEC_AXIS       = 'Y'
   FRAME_-164870056_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870056_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164870056_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164870056_SEC_FRAME      = 'ITRF93'

\begintext

TS1_ST_A
------------------------------------------------------------------------------

   Orbit: Y along r x v, Z to the osculating node on the equator of 1950.

   Definition: stated by its source.

\begindata

   FRAME_TS1_ST_A                  = -164870057
   FRAME_-164870057_NAME           = 'TS1_ST_A'
   FRAME_-164870057_CLASS          = 5
   FRAME_-164870057_CLASS_ID       = -164870057
   FRAME_-164870057_CENTER         = 'EARTH'
   FRAME_-164870057_RELATIVE       = 'J2000'
   FRAME_-164870057_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164870057_FAMILY         = 'TWO-VECTOR'
   FRAME_-164870057_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164870057_PRI_AXIS       = 'Y'
   FRAME_-164870057_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870057_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164870057_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164870057_PRI_FRAME      = 'TS1_ISO_ORBIT_3'
   FRAME_-164870057_SEC_AXIS       = 'X'
   FRAME_-164870057_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164870057_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164870057_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164870057_SEC_FRAME      = 'B1950'

\begintext

TS1_ISO_BODY
------------------------------------------------------------------------------

   System 26: x along the spin axis, y along X_TSCS.

   TRACERS has none of the marks that fix the roll, so that is our choice.

   Definition: GUESSED, since the source is unreadable here. It can be
   overridden.

\begindata

   FRAME_TS1_ISO_BODY          = -164870058
   FRAME_-164870058_NAME       = 'TS1_ISO_BODY'
   FRAME_-164870058_CLASS      = 4
   FRAME_-164870058_CLASS_ID   = -164870058
   FRAME_-164870058_CENTER     = 'TS1'
   TKFRAME_-164870058_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870058_SPEC     = 'MATRIX'
   TKFRAME_-164870058_MATRIX   = (
      0 0 1
      1 0 0
      0 1 0
   )

\begintext

TS1_ISO_SAT_BODY
------------------------------------------------------------------------------

   System 32: x along the spin axis, y along X_TSCS.

   TRACERS has none of the marks that fix the roll, so that is our choice.

   Definition: GUESSED, since the source is unreadable here. It can be
   overridden.

\begindata

   FRAME_TS1_ISO_SAT_BODY      = -164870059
   FRAME_-164870059_NAME       = 'TS1_ISO_SAT_BODY'
   FRAME_-164870059_CLASS      = 4
   FRAME_-164870059_CLASS_ID   = -164870059
   FRAME_-164870059_CENTER     = 'TS1'
   TKFRAME_-164870059_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870059_SPEC     = 'MATRIX'
   TKFRAME_-164870059_MATRIX   = (
      0 0 1
      1 0 0
      0 1 0
   )

\begintext

TS1_ST_V
------------------------------------------------------------------------------

   Vehicle: V1 along the spin axis, V2 along X_TSCS.

   TRACERS has none of the marks that fix the roll, so that is our choice.

   Definition: GUESSED, since the source is unreadable here. It can be
   overridden.

\begindata

   FRAME_TS1_ST_V              = -164870060
   FRAME_-164870060_NAME       = 'TS1_ST_V'
   FRAME_-164870060_CLASS      = 4
   FRAME_-164870060_CLASS_ID   = -164870060
   FRAME_-164870060_CENTER     = 'TS1'
   TKFRAME_-164870060_RELATIVE = 'TS1_TSCS'
   TKFRAME_-164870060_SPEC     = 'MATRIX'
   TKFRAME_-164870060_MATRIX   = (
      0 0 1
      1 0 0
      0 1 0
   )

\begintext

TS2_ISO_ORBIT_3
------------------------------------------------------------------------------

   System 16: X to the vehicle, Z along r x v.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_TS2_ISO_ORBIT_3           = -164873050
   FRAME_-164873050_NAME           = 'TS2_ISO_ORBIT_3'
   FRAME_-164873050_CLASS          = 5
   FRAME_-164873050_CLASS_ID       = -164873050
   FRAME_-164873050_CENTER         = 'EARTH'
   FRAME_-164873050_RELATIVE       = 'J2000'
   FRAME_-164873050_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873050_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873050_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873050_PRI_AXIS       = 'X'
   FRAME_-164873050_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873050_PRI_OBSERVER   = 'EARTH'
   FRAME_-164873050_PRI_TARGET     = 'TS2'
   FRAME_-164873050_PRI_ABCORR     = 'NONE'
   FRAME_-164873050_SEC_AXIS       = 'Y'
   FRAME_-164873050_SEC_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164873050_SEC_OBSERVER   = 'EARTH'
   FRAME_-164873050_SEC_TARGET     = 'TS2'
   FRAME_-164873050_SEC_ABCORR     = 'NONE'
   FRAME_-164873050_SEC_FRAME      = 'J2000'

\begintext

TS2_ISO_SAT_ORBIT
------------------------------------------------------------------------------

   System 31 (LVLH): Z to the nadir, X forward in the orbit plane.

   Definition: stated by its source.

\begindata

   FRAME_TS2_ISO_SAT_ORBIT     = -164873051
   FRAME_-164873051_NAME       = 'TS2_ISO_SAT_ORBIT'
   FRAME_-164873051_CLASS      = 4
   FRAME_-164873051_CLASS_ID   = -164873051
   FRAME_-164873051_CENTER     = 'TS2'
   TKFRAME_-164873051_RELATIVE = 'TS2_ISO_ORBIT_3'
   TKFRAME_-164873051_SPEC     = 'MATRIX'
   TKFRAME_-164873051_MATRIX   = (
       0  1  0
       0  0 -1
      -1  0  0
   )

\begintext

TS2_ISO_ORBIT_1
------------------------------------------------------------------------------

   System 14: X to the osculating ascending node, Z along r x v.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_TS2_ISO_ORBIT_1           = -164873052
   FRAME_-164873052_NAME           = 'TS2_ISO_ORBIT_1'
   FRAME_-164873052_CLASS          = 5
   FRAME_-164873052_CLASS_ID       = -164873052
   FRAME_-164873052_CENTER         = 'EARTH'
   FRAME_-164873052_RELATIVE       = 'J2000'
   FRAME_-164873052_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873052_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873052_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873052_PRI_AXIS       = 'Z'
   FRAME_-164873052_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873052_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164873052_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164873052_PRI_FRAME      = 'TS2_ISO_ORBIT_3'
   FRAME_-164873052_SEC_AXIS       = 'Y'
   FRAME_-164873052_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873052_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164873052_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164873052_SEC_FRAME      = 'J2000'

\begintext

TS2_ISO_EQUATOR_3
------------------------------------------------------------------------------

   System 10: X to the osculating ascending node, Z north.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_TS2_ISO_EQUATOR_3         = -164873053
   FRAME_-164873053_NAME           = 'TS2_ISO_EQUATOR_3'
   FRAME_-164873053_CLASS          = 5
   FRAME_-164873053_CLASS_ID       = -164873053
   FRAME_-164873053_CENTER         = 'EARTH'
   FRAME_-164873053_RELATIVE       = 'J2000'
   FRAME_-164873053_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873053_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873053_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873053_PRI_AXIS       = 'Z'
   FRAME_-164873053_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873053_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164873053_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164873053_PRI_FRAME      = 'J2000'
   FRAME_-164873053_SEC_AXIS       = '-Y'
   FRAME_-164873053_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873053_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164873053_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164873053_SEC_FRAME      = 'TS2_ISO_ORBIT_3'

\begintext

TS2_ISO_NATURAL
------------------------------------------------------------------------------

   System 28 of the osculating orbit: tangent, principal normal, binormal.

   Definition: reconstructed from standard practice; the source is incomplete.

\begindata

   FRAME_TS2_ISO_NATURAL           = -164873054
   FRAME_-164873054_NAME           = 'TS2_ISO_NATURAL'
   FRAME_-164873054_CLASS          = 5
   FRAME_-164873054_CLASS_ID       = -164873054
   FRAME_-164873054_CENTER         = 'TS2'
   FRAME_-164873054_RELATIVE       = 'J2000'
   FRAME_-164873054_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873054_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873054_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873054_PRI_AXIS       = 'X'
   FRAME_-164873054_PRI_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164873054_PRI_OBSERVER   = 'EARTH'
   FRAME_-164873054_PRI_TARGET     = 'TS2'
   FRAME_-164873054_PRI_ABCORR     = 'NONE'
   FRAME_-164873054_PRI_FRAME      = 'J2000'
   FRAME_-164873054_SEC_AXIS       = '-Y'
   FRAME_-164873054_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873054_SEC_OBSERVER   = 'EARTH'
   FRAME_-164873054_SEC_TARGET     = 'TS2'
   FRAME_-164873054_SEC_ABCORR     = 'NONE'

\begintext

TS2_ST_O
------------------------------------------------------------------------------

   Local vertical: Z to the zenith, Y along r x v.

   Definition: stated by its source.

\begindata

   FRAME_TS2_ST_O                  = -164873055
   FRAME_-164873055_NAME           = 'TS2_ST_O'
   FRAME_-164873055_CLASS          = 5
   FRAME_-164873055_CLASS_ID       = -164873055
   FRAME_-164873055_CENTER         = 'TS2'
   FRAME_-164873055_RELATIVE       = 'J2000'
   FRAME_-164873055_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873055_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873055_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873055_PRI_AXIS       = 'Z'
   FRAME_-164873055_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873055_PRI_OBSERVER   = 'EARTH'
   FRAME_-164873055_PRI_TARGET     = 'TS2'
   FRAME_-164873055_PRI_ABCORR     = 'NONE'
   FRAME_-164873055_SEC_AXIS       = 'X'
   FRAME_-164873055_SEC_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_-164873055_SEC_OBSERVER   = 'EARTH'
   FRAME_-164873055_SEC_TARGET     = 'TS2'
   FRAME_-164873055_SEC_ABCORR     = 'NONE'
   FRAME_-164873055_SEC_FRAME      = 'J2000'

\begintext

TS2_ST_L
------------------------------------------------------------------------------

   Magnetic local vertical: X east, Y geographic north, Z to the zenith.

   Definition: stated by its source.

\begindata

   FRAME_TS2_ST_L                  = -164873056
   FRAME_-164873056_NAME           = 'TS2_ST_L'
   FRAME_-164873056_CLASS          = 5
   FRAME_-164873056_CLASS_ID       = -164873056
   FRAME_-164873056_CENTER         = 'TS2'
   FRAME_-164873056_RELATIVE       = 'J2000'
   FRAME_-164873056_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873056_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873056_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873056_PRI_AXIS       = 'Z'
   FRAME_-164873056_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_-164873056_PRI_OBSERVER   = 'EARTH'
   FRAME_-164873056_PRI_TARGET     = 'TS2'
   FRAME_-164873056_PRI_ABCORR     = 'NONE'
   FRAME_-164873056_SEC_AXIS       = 'Y'
   FRAME_-164873056_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873056_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164873056_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164873056_SEC_FRAME      = 'ITRF93'

\begintext

TS2_ST_A
------------------------------------------------------------------------------

   Orbit: Y along r x v, Z to the osculating node on the equator of 1950.

   Definition: stated by its source.

\begindata

   FRAME_TS2_ST_A                  = -164873057
   FRAME_-164873057_NAME           = 'TS2_ST_A'
   FRAME_-164873057_CLASS          = 5
   FRAME_-164873057_CLASS_ID       = -164873057
   FRAME_-164873057_CENTER         = 'EARTH'
   FRAME_-164873057_RELATIVE       = 'J2000'
   FRAME_-164873057_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_-164873057_FAMILY         = 'TWO-VECTOR'
   FRAME_-164873057_ANGLE_SEP_TOL  = 1E-09
   FRAME_-164873057_PRI_AXIS       = 'Y'
   FRAME_-164873057_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873057_PRI_SPEC       = 'RECTANGULAR'
   FRAME_-164873057_PRI_VECTOR     = ( 0 0 1 )
   FRAME_-164873057_PRI_FRAME      = 'TS2_ISO_ORBIT_3'
   FRAME_-164873057_SEC_AXIS       = 'X'
   FRAME_-164873057_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_-164873057_SEC_SPEC       = 'RECTANGULAR'
   FRAME_-164873057_SEC_VECTOR     = ( 0 0 1 )
   FRAME_-164873057_SEC_FRAME      = 'B1950'

\begintext

TS2_ISO_BODY
------------------------------------------------------------------------------

   System 26: x along the spin axis, y along X_TSCS.

   TRACERS has none of the marks that fix the roll, so that is our choice.

   Definition: GUESSED, since the source is unreadable here. It can be
   overridden.

\begindata

   FRAME_TS2_ISO_BODY          = -164873058
   FRAME_-164873058_NAME       = 'TS2_ISO_BODY'
   FRAME_-164873058_CLASS      = 4
   FRAME_-164873058_CLASS_ID   = -164873058
   FRAME_-164873058_CENTER     = 'TS2'
   TKFRAME_-164873058_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873058_SPEC     = 'MATRIX'
   TKFRAME_-164873058_MATRIX   = (
      0 0 1
      1 0 0
      0 1 0
   )

\begintext

TS2_ISO_SAT_BODY
------------------------------------------------------------------------------

   System 32: x along the spin axis, y along X_TSCS.

   TRACERS has none of the marks that fix the roll, so that is our choice.

   Definition: GUESSED, since the source is unreadable here. It can be
   overridden.

\begindata

   FRAME_TS2_ISO_SAT_BODY      = -164873059
   FRAME_-164873059_NAME       = 'TS2_ISO_SAT_BODY'
   FRAME_-164873059_CLASS      = 4
   FRAME_-164873059_CLASS_ID   = -164873059
   FRAME_-164873059_CENTER     = 'TS2'
   TKFRAME_-164873059_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873059_SPEC     = 'MATRIX'
   TKFRAME_-164873059_MATRIX   = (
      0 0 1
      1 0 0
      0 1 0
   )

\begintext

TS2_ST_V
------------------------------------------------------------------------------

   Vehicle: V1 along the spin axis, V2 along X_TSCS.

   TRACERS has none of the marks that fix the roll, so that is our choice.

   Definition: GUESSED, since the source is unreadable here. It can be
   overridden.

\begindata

   FRAME_TS2_ST_V              = -164873060
   FRAME_-164873060_NAME       = 'TS2_ST_V'
   FRAME_-164873060_CLASS      = 4
   FRAME_-164873060_CLASS_ID   = -164873060
   FRAME_-164873060_CENTER     = 'TS2'
   TKFRAME_-164873060_RELATIVE = 'TS2_TSCS'
   TKFRAME_-164873060_SPEC     = 'MATRIX'
   TKFRAME_-164873060_MATRIX   = (
      0 0 1
      1 0 0
      0 1 0
   )

\begintext

End of file.
