<edges>
    <edge id="entry" from="start" to="entry_end" numLanes="3" speed="33.33"/>
    <edge id="upstream" from="entry_end" to="drop" numLanes="3" speed="33.33"/>
    <edge id="downstream" from="drop" to="end" numLanes="2" speed="33.33"/>
</edges>
