<edges>
    <edge id="entry" from="start" to="entry_end" numLanes="2" speed="33.33" priority="2"/>
    <edge id="upstream" from="entry_end" to="nose" numLanes="2" speed="33.33" priority="2"/>
    <edge id="ramp" from="ramp_start" to="nose" numLanes="1" speed="27.78" priority="1"
          shape="1700,-60 2200,-9 2300,-6.4"/>
    <edge id="merge" from="nose" to="taper" numLanes="3" speed="33.33" priority="2" length="300">
        <lane index="0" acceleration="true"/>
    </edge>
    <edge id="downstream" from="taper" to="end" numLanes="2" speed="33.33" priority="2"/>
</edges>
