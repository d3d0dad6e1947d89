<connections>
    <connection from="ramp" to="merge" fromLane="0" toLane="0"/>
    <connection from="upstream" to="merge" fromLane="0" toLane="1"/>
    <connection from="upstream" to="merge" fromLane="1" toLane="2"/>
    <!-- The acceleration lane, lane 0, leads nowhere. -->
    <connection from="merge" to="downstream" fromLane="1" toLane="0"/>
    <connection from="merge" to="downstream" fromLane="2" toLane="1"/>
</connections>
