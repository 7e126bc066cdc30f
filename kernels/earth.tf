KPL/FK

TRACERS Earth frames
==============================================================================

   The Earth-centred frames of TRACERS. GEO needs an Earth orientation PCK;
   GSE needs a planetary SPK; MAG, GSM and SM also need the MAG CK and its
   clock.

   Sources: [1] TRACERS Coordinate System Definition, TRACERS-SE-DES-003 rev
   A; [2] R. Roglans, TRACERS frame summary v2.1. This is not the mission's
   flight kernel, and its IDs are our own; it uses the flight kernels' frame
   names.

   Example: pxform('GEO', 'GEI2000', et) at 2004-04-06T07:51:28.386009 UTC
   takes (-1033.479, 7901.295, 6380.357) to (5102.509, 6123.011, 6378.137), as
   in Vallado, Fundamentals of Astrodynamics and Applications, Example 3-15.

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
   GEI2000                    J2000                      TK          1648700
   GEI_MOD                    J2000                      dynamic     1648701
   GEI_TOD                    J2000                      dynamic     1648702
   GEO                        ITRF93                     TK          1648703
   GSE                        J2000                      dynamic     1648704
   MAG                        GEO                        CK          1648705
   GSM                        J2000                      dynamic     1648706
   SM                         J2000                      dynamic     1648707
   TEME                       J2000                      dynamic     1648708
   EME2000                    GEI2000                    TK          1648710
   ECI2000                    GEI2000                    TK          1648711
   ECEF                       GEO                        TK          1648712
   ECF                        GEO                        TK          1648713

   J2000
   +- GEI2000
   |  +- EME2000
   |  +- ECI2000
   +- GEI_MOD
   +- GEI_TOD
   +- GSE
   +- GSM
   +- SM
   +- TEME
   ITRF93
   +- GEO
      +- MAG
      +- ECEF
      +- ECF

GEI2000
------------------------------------------------------------------------------

   Mean equator and equinox of J2000.

\begindata

   FRAME_GEI2000            = 1648700
   FRAME_1648700_NAME       = 'GEI2000'
   FRAME_1648700_CLASS      = 4
   FRAME_1648700_CLASS_ID   = 1648700
   FRAME_1648700_CENTER     = 'EARTH'
   TKFRAME_1648700_RELATIVE = 'J2000'
   TKFRAME_1648700_SPEC     = 'MATRIX'
   TKFRAME_1648700_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

GEI_MOD
------------------------------------------------------------------------------

   Mean equator and equinox of date (IAU 1976).

\begindata

   FRAME_GEI_MOD                = 1648701
   FRAME_1648701_NAME           = 'GEI_MOD'
   FRAME_1648701_CLASS          = 5
   FRAME_1648701_CLASS_ID       = 1648701
   FRAME_1648701_CENTER         = 'EARTH'
   FRAME_1648701_RELATIVE       = 'J2000'
   FRAME_1648701_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_1648701_FAMILY         = 'MEAN_EQUATOR_AND_EQUINOX_OF_DATE'
   FRAME_1648701_PREC_MODEL     = 'EARTH_IAU_1976'
   FRAME_1648701_ROTATION_STATE = 'ROTATING'

\begintext

GEI_TOD
------------------------------------------------------------------------------

   True equator and equinox of date (IAU 1976 and 1980).

\begindata

   FRAME_GEI_TOD                = 1648702
   FRAME_1648702_NAME           = 'GEI_TOD'
   FRAME_1648702_CLASS          = 5
   FRAME_1648702_CLASS_ID       = 1648702
   FRAME_1648702_CENTER         = 'EARTH'
   FRAME_1648702_RELATIVE       = 'J2000'
   FRAME_1648702_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_1648702_FAMILY         = 'TRUE_EQUATOR_AND_EQUINOX_OF_DATE'
   FRAME_1648702_PREC_MODEL     = 'EARTH_IAU_1976'
   FRAME_1648702_NUT_MODEL      = 'EARTH_IAU_1980'
   FRAME_1648702_ROTATION_STATE = 'ROTATING'

\begintext

GEO
------------------------------------------------------------------------------

   Earth-fixed: X to the Greenwich meridian, Z north.

   This is ITRF93. IAU_EARTH is no substitute: it is some 300 arcsec away.

\begindata

   FRAME_GEO                = 1648703
   FRAME_1648703_NAME       = 'GEO'
   FRAME_1648703_CLASS      = 4
   FRAME_1648703_CLASS_ID   = 1648703
   FRAME_1648703_CENTER     = 'EARTH'
   TKFRAME_1648703_RELATIVE = 'ITRF93'
   TKFRAME_1648703_SPEC     = 'MATRIX'
   TKFRAME_1648703_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

GSE
------------------------------------------------------------------------------

   X to the Sun, Y toward the Sun's inertial velocity as seen from Earth.

\begindata

   FRAME_GSE                    = 1648704
   FRAME_1648704_NAME           = 'GSE'
   FRAME_1648704_CLASS          = 5
   FRAME_1648704_CLASS_ID       = 1648704
   FRAME_1648704_CENTER         = 'EARTH'
   FRAME_1648704_RELATIVE       = 'J2000'
   FRAME_1648704_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_1648704_FAMILY         = 'TWO-VECTOR'
   FRAME_1648704_ANGLE_SEP_TOL  = 1E-09
   FRAME_1648704_PRI_AXIS       = 'X'
   FRAME_1648704_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_1648704_PRI_OBSERVER   = 'EARTH'
   FRAME_1648704_PRI_TARGET     = 'SUN'
   FRAME_1648704_PRI_ABCORR     = 'NONE'
   FRAME_1648704_SEC_AXIS       = 'Y'
   FRAME_1648704_SEC_VECTOR_DEF = 'OBSERVER_TARGET_VELOCITY'
   FRAME_1648704_SEC_OBSERVER   = 'EARTH'
   FRAME_1648704_SEC_TARGET     = 'SUN'
   FRAME_1648704_SEC_ABCORR     = 'NONE'
   FRAME_1648704_SEC_FRAME      = 'J2000'

\begintext

MAG
------------------------------------------------------------------------------

   Z along the IGRF dipole's northern axis, Y along Z_GEO x Z.

   Z is along -(g11, h11, g10). This is the geomagnetic frame; the fluxgate
   sensors are TS1_MAG and TS2_MAG. The CK refers to GEO by its built-in name,
   ITRF93, so that it survives an FK that gives GEO another ID.

\begindata

   FRAME_MAG              = 1648705
   FRAME_1648705_NAME     = 'MAG'
   FRAME_1648705_CLASS    = 3
   FRAME_1648705_CLASS_ID = 1648705
   FRAME_1648705_CENTER   = 'EARTH'
   CK_1648705_SCLK        = -164899

\begintext

GSM
------------------------------------------------------------------------------

   X to the Sun, Z toward Z_MAG.

\begindata

   FRAME_GSM                    = 1648706
   FRAME_1648706_NAME           = 'GSM'
   FRAME_1648706_CLASS          = 5
   FRAME_1648706_CLASS_ID       = 1648706
   FRAME_1648706_CENTER         = 'EARTH'
   FRAME_1648706_RELATIVE       = 'J2000'
   FRAME_1648706_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_1648706_FAMILY         = 'TWO-VECTOR'
   FRAME_1648706_ANGLE_SEP_TOL  = 1E-09
   FRAME_1648706_PRI_AXIS       = 'X'
   FRAME_1648706_PRI_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_1648706_PRI_OBSERVER   = 'EARTH'
   FRAME_1648706_PRI_TARGET     = 'SUN'
   FRAME_1648706_PRI_ABCORR     = 'NONE'
   FRAME_1648706_SEC_AXIS       = 'Z'
   FRAME_1648706_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_1648706_SEC_SPEC       = 'RECTANGULAR'
   FRAME_1648706_SEC_VECTOR     = ( 0 0 1 )
   FRAME_1648706_SEC_FRAME      = 'MAG'

\begintext

SM
------------------------------------------------------------------------------

   Z along Z_MAG, X toward the Sun.

\begindata

   FRAME_SM                     = 1648707
   FRAME_1648707_NAME           = 'SM'
   FRAME_1648707_CLASS          = 5
   FRAME_1648707_CLASS_ID       = 1648707
   FRAME_1648707_CENTER         = 'EARTH'
   FRAME_1648707_RELATIVE       = 'J2000'
   FRAME_1648707_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_1648707_FAMILY         = 'TWO-VECTOR'
   FRAME_1648707_ANGLE_SEP_TOL  = 1E-09
   FRAME_1648707_PRI_AXIS       = 'Z'
   FRAME_1648707_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_1648707_PRI_SPEC       = 'RECTANGULAR'
   FRAME_1648707_PRI_VECTOR     = ( 0 0 1 )
   FRAME_1648707_PRI_FRAME      = 'MAG'
   FRAME_1648707_SEC_AXIS       = 'X'
   FRAME_1648707_SEC_VECTOR_DEF = 'OBSERVER_TARGET_POSITION'
   FRAME_1648707_SEC_OBSERVER   = 'EARTH'
   FRAME_1648707_SEC_TARGET     = 'SUN'
   FRAME_1648707_SEC_ABCORR     = 'NONE'

\begintext

TEME
------------------------------------------------------------------------------

   True equator, mean equinox: the frame of SGP4.

\begindata

   FRAME_TEME                   = 1648708
   FRAME_1648708_NAME           = 'TEME'
   FRAME_1648708_CLASS          = 5
   FRAME_1648708_CLASS_ID       = 1648708
   FRAME_1648708_CENTER         = 'EARTH'
   FRAME_1648708_RELATIVE       = 'J2000'
   FRAME_1648708_DEF_STYLE      = 'PARAMETERIZED'
   FRAME_1648708_FAMILY         = 'TWO-VECTOR'
   FRAME_1648708_ANGLE_SEP_TOL  = 1E-09
   FRAME_1648708_PRI_AXIS       = 'Z'
   FRAME_1648708_PRI_VECTOR_DEF = 'CONSTANT'
   FRAME_1648708_PRI_SPEC       = 'RECTANGULAR'
   FRAME_1648708_PRI_VECTOR     = ( 0 0 1 )
   FRAME_1648708_PRI_FRAME      = 'GEI_TOD'
   FRAME_1648708_SEC_AXIS       = 'X'
   FRAME_1648708_SEC_VECTOR_DEF = 'CONSTANT'
   FRAME_1648708_SEC_SPEC       = 'RECTANGULAR'
   FRAME_1648708_SEC_VECTOR     = ( 1 0 0 )
   FRAME_1648708_SEC_FRAME      = 'GEI_MOD'

\begintext

EME2000
------------------------------------------------------------------------------

   Another name for GEI2000.

\begindata

   FRAME_EME2000            = 1648710
   FRAME_1648710_NAME       = 'EME2000'
   FRAME_1648710_CLASS      = 4
   FRAME_1648710_CLASS_ID   = 1648710
   FRAME_1648710_CENTER     = 'EARTH'
   TKFRAME_1648710_RELATIVE = 'GEI2000'
   TKFRAME_1648710_SPEC     = 'MATRIX'
   TKFRAME_1648710_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ECI2000
------------------------------------------------------------------------------

   Another name for GEI2000.

\begindata

   FRAME_ECI2000            = 1648711
   FRAME_1648711_NAME       = 'ECI2000'
   FRAME_1648711_CLASS      = 4
   FRAME_1648711_CLASS_ID   = 1648711
   FRAME_1648711_CENTER     = 'EARTH'
   TKFRAME_1648711_RELATIVE = 'GEI2000'
   TKFRAME_1648711_SPEC     = 'MATRIX'
   TKFRAME_1648711_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ECEF
------------------------------------------------------------------------------

   Another name for GEO.

\begindata

   FRAME_ECEF               = 1648712
   FRAME_1648712_NAME       = 'ECEF'
   FRAME_1648712_CLASS      = 4
   FRAME_1648712_CLASS_ID   = 1648712
   FRAME_1648712_CENTER     = 'EARTH'
   TKFRAME_1648712_RELATIVE = 'GEO'
   TKFRAME_1648712_SPEC     = 'MATRIX'
   TKFRAME_1648712_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

ECF
------------------------------------------------------------------------------

   Another name for GEO.

\begindata

   FRAME_ECF                = 1648713
   FRAME_1648713_NAME       = 'ECF'
   FRAME_1648713_CLASS      = 4
   FRAME_1648713_CLASS_ID   = 1648713
   FRAME_1648713_CENTER     = 'EARTH'
   TKFRAME_1648713_RELATIVE = 'GEO'
   TKFRAME_1648713_SPEC     = 'MATRIX'
   TKFRAME_1648713_MATRIX   = (
      1 0 0
      0 1 0
      0 0 1
   )

\begintext

End of file.
