<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-24T16:30:18.458900+00:00 by Eclipse SUMO netconvert 1.28.0
<netconvertConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/netconvertConfiguration.xsd">

    <input>
        <node-files value="n.nod.xml"/>
        <edge-files value="n.edg.xml"/>
    </input>

    <output>
        <output-file value="n.net.xml"/>
    </output>

</netconvertConfiguration>
-->

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,0.00" convBoundary="0.00,0.00,800.00,0.00" origBoundary="0.00,0.00,800.00,0.00" projParameter="!"/>

    <edge id=":300_0" function="internal">
        <lane id=":300_0_0" index="0" speed="25.00" length="0.10" shape="300.00,-1.60 300.00,-1.60"/>
    </edge>
    <edge id=":450_0" function="internal">
        <lane id=":450_0_0" index="0" speed="25.00" length="0.10" shape="450.00,-1.60 450.00,-1.60"/>
    </edge>

    <edge id="e0" from="0" to="300" priority="-1">
        <lane id="e0_0" index="0" speed="25.00" length="300.00" shape="0.00,-1.60 300.00,-1.60"/>
    </edge>
    <edge id="e1" from="300" to="450" priority="-1">
        <lane id="e1_0" index="0" speed="25.00" length="150.00" shape="300.00,-1.60 450.00,-1.60"/>
    </edge>
    <edge id="e2" from="450" to="800" priority="-1">
        <lane id="e2_0" index="0" speed="25.00" length="350.00" shape="450.00,-1.60 800.00,-1.60"/>
    </edge>

    <junction id="0" type="dead_end" x="0.00" y="0.00" incLanes="" intLanes="" shape="0.00,0.00 0.00,-3.20"/>
    <junction id="300" type="priority" x="300.00" y="0.00" incLanes="e0_0" intLanes=":300_0_0" shape="300.00,0.00 300.00,-3.20 300.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="450" type="priority" x="450.00" y="0.00" incLanes="e1_0" intLanes=":450_0_0" shape="450.00,0.00 450.00,-3.20 450.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="800" type="dead_end" x="800.00" y="0.00" incLanes="e2_0" intLanes="" shape="800.00,-3.20 800.00,0.00"/>

    <connection from="e0" to="e1" fromLane="0" toLane="0" via=":300_0_0" dir="s" state="M"/>
    <connection from="e1" to="e2" fromLane="0" toLane="0" via=":450_0_0" dir="s" state="M"/>

    <connection from=":300_0" to="e1" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":450_0" to="e2" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
