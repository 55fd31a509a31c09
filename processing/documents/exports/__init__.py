"""A result in other programs' formats: schedules for spreadsheets, DXF for CAD, KML for Google Earth."""
